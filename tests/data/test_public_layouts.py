"""Published files as their authors saved them, against counts made with pandas alone."""

import warnings

import pandas as pd
import pytest
import rdata

import corrbin as cb
from tests.data.support import advised, follow, read, said
from tests.support import FIXTURES, shared


def frame_in(name):
    with warnings.catch_warnings(action="ignore"):  # rdata remarks on the files' encodings
        (value,) = rdata.read_rda(shared(f"data/wild/{name}")).values()
    return value["data"] if isinstance(value, dict) else value


def assert_totals(data, frame, group, size, resp):
    expected = frame.groupby(group, observed=True).agg({size: ["size", "sum"], resp: "sum"})
    found = data.group_table()
    assert dict(zip(found.index, found.to_numpy().tolist(), strict=True)) == dict(
        zip(expected.index, expected.to_numpy().tolist(), strict=True)
    )


def litters_of(frame, keys, affected):
    return affected.groupby([frame[key] for key in keys], observed=True).agg(["size", "sum"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "columns", "options"),
    [
        ("rabbits.rda", ("group", "n", "y"), {}),
        ("selenium.rda", ("conc", "total", "dead"), {}),
        ("das6.rda", ("dose", "nr_born", "dead_pups"), {}),
        ("das4.rda", ("dose.kg.bw", "sample.size", "forest.kk"), {"nresp": "forest.kk"}),
        (
            "hydroxy1.rda",
            ("Hydroxyurea", "ImplantationSites", "Dead_resorbed"),
            {"trt": "Hydroxyurea", "nresp": "Dead_resorbed"},
        ),
    ],
)
def test_rows_of_litters(name, columns, options):
    data, followed, _ = follow(shared(f"data/wild/{name}"), lambda o: o.items() <= options.items())
    assert followed == options and data.levels[0] in (0, "C", "Control")
    assert_totals(data, frame_in(name), *columns)


def test_proasts_text():
    path = shared("data/wild/methyleug.txt")
    frame = pd.read_csv(path, sep="\t", skiprows=3)
    studies = follow(path, lambda options: isinstance(options["nresp"], list))[0]
    assert len(studies) == 4  # the sexes differ clearly in the liver
    for (sex,), rows in frame.groupby(["sex"]):
        for name in ("forest.kk", "liver.kk"):
            assert_totals(studies[f"{sex}: {name}"], rows, "dose.kg.bw", "sample.size", name)


@pytest.mark.parametrize(
    ("name", "keys", "affected"),
    [
        ("wuleon.rda", ["Dose", "Litter"], "Malformation == 1"),
        ("bivar.rda", ["DOSE", "DAM_ID"], "DEFECT_TYPE == 'Malformation'"),
    ],
)
def test_rows_of_fetuses(name, keys, affected):
    frame = frame_in(name)
    data = follow(shared(f"data/wild/{name}"), {"affected_values": "Malformation"}.__eq__)[0]
    assert_totals(data, litters_of(frame, keys, frame.eval(affected)), keys[0], "size", "sum")


@pytest.mark.slow
def test_graded_endpoints_side_by_side():
    frame = frame_in("exampleHistData.rda")
    endpoints = list(frame.columns[6:])
    _, options, _ = follow(frame, response="Kid_Nephropathy")
    assert set(options) == {"response", "cluster", "threshold", "na_values", "drop_incomplete"}
    options.update(response=[f"{endpoints[0]}:{endpoints[-1]}"], na_values=[-1, -2])
    studies = read(shared("data/wild/exampleHistData.rda"), **options)[0]
    assert list(studies) == endpoints
    for name in endpoints:
        graded = frame[(frame[name] >= 0).fillna(False)]
        tanks = litters_of(graded, ["Treatment", "Generation", "Replicate"], graded[name] >= 1)
        assert_totals(studies[name], tanks, "Treatment", "size", "sum")


@pytest.mark.slow
@pytest.mark.parametrize("public", [False, True])
def test_ordinary_files_need_no_option_and_get_no_warning(public):
    paths = shared("data/litters").glob("*.csv") if public else FIXTURES.glob("c[bm]_*.csv")
    for path in list(paths) or pytest.fail("no files"):
        frame = pd.read_csv(path)
        data = (cb.read_cbdata if "NResp" in frame else cb.read_cmdata)(path)
        assert data.freq @ data.size == (frame.get("Freq", 1) * frame.ClusterSize).sum()
        assert (data.reading.left_out, data.reading.assumptions) == ((), ())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rows", "columns"),
    [
        ("daphnids.rda", "time == '48h'", ("dose", "total", "no")),
        ("lamprey_tox.rda", "month == 'May'", ("nominal_dose", "total", "response")),
        ("selenium.rda", "type == 3", ("conc", "total", "dead")),
        ("ossification.rda", "pht == '60 mg/kg'", ("tcpo", "litter", "fetuses")),
        ("mead.germination.txt", "temp == 'T2'", ("conc", "seeds", "germ")),
        ("cadmium1.rda", "time == 21", ("conc", "start", "dead")),
        ("dat_bcs1.rda", "total > 0", ("tmt", "total", "graded")),
    ],
)
def test_unlike_rows_are_kept_apart_by_the_first_advice(name, rows, columns):
    path = shared(f"data/wild/{name}")
    frame = pd.read_csv(path, sep="\t") if name.endswith(".txt") else frame_in(name)
    if name == "cadmium1.rda":
        frame = frame.assign(start=10, dead=10 - frame.Nsurv)
    if name == "dat_bcs1.rda":
        frame = frame.assign(graded=frame.S1 + frame.S2 + frame.S3)
    studies = read(path, **advised(said(path))[0][0])[0]
    wanted = rows.partition("== ")[2].strip("'")
    data = studies[wanted] if isinstance(studies, dict) else studies
    assert not data.reading.concerns
    assert_totals(data, frame.query(rows), *columns)


@pytest.mark.slow
def test_embryos_of_three_chemicals():
    path = shared("data/wild/Binary_Morphology_Wide.csv")
    studies = read(path, **advised(said(path))[0][0])[0]
    frame = pd.read_csv(path).query("`chemical.id` == 3861").dropna(subset="AXIS")
    plates = litters_of(frame, ["conc", "plate.id"], frame.AXIS == 1)
    assert len(studies) == 3 * 23
    assert_totals(studies["3861: AXIS"], plates, "conc", "size", "sum")
