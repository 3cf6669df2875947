"""A column that is not used is either harmless or named, with a reading that settles it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import corrbin as cb
from corrbin.data.reading.factors import difference_p_value
from tests.data.support import DEAD, TANK_TOTALS, advised, by_group, offered, read, said, tanks
from tests.support import FIXTURES

CASES = FIXTURES / "layouts"
FETUSES = pd.read_csv(CASES / "fetus_rows.csv")


def twice(name, labels, earlier):
    """The tanks without names, under two labels. The second has the true counts."""
    parts = [
        tanks({name: label}, N=20, Dead=dead)
        for label, dead in zip(labels, (earlier, DEAD), strict=True)
    ]
    return pd.concat(parts, ignore_index=True).drop(columns="Tank")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "column", "reason"),
    [
        (CASES / "times_no_tank.csv", "Hours", "different times"),
        (CASES / "two_chemicals.csv", "Chemical", "need not respond alike"),
        (
            twice("Obs", ["1 d", "48 h"], DEAD.reshape(4, 4)[:, ::-1].ravel()),
            "Obs",
            "different times",
        ),
        (twice("Wasser", "xy", np.roll(DEAD, 1) // 5), "Wasser", "differ"),
        (twice("Tag", [2, 4], DEAD * 4 // 5), "Tag", "as the same clusters would"),
        (tanks(Eggs=25, Fertilised=20, Hatched=20 - DEAD), "Fertilised", "denominator"),
        (tanks(Size=[29, 34, 32, 30] * 4, Stocked=20, Dead=DEAD), "Stocked", "denominator"),
        (tanks(N=20 + DEAD % 3 + 20, Gefärbt=20, Affected=DEAD), "Gefärbt", "denominator"),
        (
            tanks(Soll=tanks().Conc, N=20, Dead=DEAD).assign(Conc=np.geomspace(0.01, 12, 16)),
            "Soll",
            "nominal",
        ),
    ],
)
def test_a_harmful_column_is_named_with_the_reading_that_is_right(table, column, reason):
    data, (warning,) = read(table)
    assert repr(column) in warning and reason in warning
    assert data.reading.concerns == (f"{warning[0].upper()}{warning[1:]}.",)
    assert TANK_TOTALS in map(by_group, offered(table, warning))
    assert advised(warning)[-1][0] == {"ignore": column}
    assert read(table, ignore=column) == (data, [])


def test_the_conclusion_opens_with_the_concern():
    data, (warning,) = read(CASES / "half_examined.csv")
    assert "'Skeletal exam' could be the denominator" in warning and "16/24 at 100" in warning
    result = cb.analyze(data, permutations=19, bmd=False, rng=1)
    first_paragraph = str(result).split("\n\n")[1]
    assert "Skeletal exam" in " ".join(first_paragraph.split())


@pytest.mark.parametrize("name", ["size_mm", "measured_dose"])
def test_a_length_is_no_size_and_the_nominal_dose_is_preferred(name):
    data, warnings = read(CASES / f"{name}.csv")
    assert (by_group(data), data.levels, warnings) == (TANK_TOTALS, (0, 1, 3, 10), [])


def test_the_living_or_the_whole_litter_may_be_the_denominator():
    sizes = 20 + DEAD % 3
    for columns in ({"Malformed": DEAD, "Live": sizes - 1}, {"Dead": DEAD, "Sites": sizes + DEAD}):
        warning = said(tanks(columns, Fetuses=sizes))
        assert advised(warning)[0][0] == {"clustersize": list(columns)[1]}
    assert not said(tanks(Fetuses=sizes, Malformed=DEAD, Live=sizes - 1), clustersize="Fetuses")


def test_studies_with_their_own_doses_are_not_pooled_in_silence():
    doses = np.repeat([0, 1, 3, 10, 0, 3, 30, 100], 2)
    table = pd.DataFrame({"Art": np.repeat([1, 2], 8), "Conc": doses, "N": 20, "Dead": 1})
    assert "have different doses" in said(table)


@pytest.mark.slow
def test_members_that_are_never_affected_may_not_have_been_examined():
    unseen = FETUSES.assign(Malformation=0).iloc[::2]
    for column, words in (("Fate", ("live", "resorbed")), ("Gefärbt", (1, 0))):
        parts = (
            part.assign(**{column: w}) for part, w in zip((FETUSES, unseen), words, strict=True)
        )
        table = pd.concat(parts).rename(columns={"Malformation": "Affected"}).sort_index()
        warning = said(table)
        assert "may not have been examined" in warning
        assert offered(table, warning)[0] == read(FETUSES)[0]


@pytest.mark.slow
def test_animals_without_clusters_are_clusters_of_one():
    animals = FETUSES[["Dose", "Malformation"]]
    data, warnings = read(animals)
    assert (by_group(data), warnings) == (
        [[58, 58, 2], [57, 57, 4], [58, 58, 11], [55, 55, 23]],
        [],
    )
    for name in ("Cage", "Muttertier", "Female"):
        table = animals.assign(**{name: FETUSES.Litter})
        assert offered(table, said(table))[0] == read(FETUSES)[0]


@pytest.mark.slow
@pytest.mark.parametrize("header", ["Count", "n", "Freq", "Anzahl"])
def test_a_row_for_each_outcome_is_not_one_member(header):
    parts = [tanks({"Status": "dead", header: DEAD}), tanks({"Status": "alive", header: 20 - DEAD})]
    table = pd.concat(parts)
    assert by_group(offered(table, said(table))[0]) == TANK_TOTALS


@pytest.mark.parametrize(
    "columns",
    [
        {"Room": [1, 2] * 8, "pH": np.linspace(7.2, 7.9, 16), "Date": "2024-03-01"},
        {"Raum": np.repeat([1, 2], 8), "Gewicht": 250 + DEAD},
        {"Alive": 20 - DEAD, "Dead (%)": 5 * DEAD},
        {"Measured conc": tanks().Conc * np.linspace(0.9, 1.1, 16)},
        {"Males": [9, 11, 10, 12] * 4, "Remarks": ["", "fungus", "", ""] * 4},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_harmless_columns_pass_in_silence(columns):
    data, warnings = read(tanks(columns, N=20, Dead=DEAD))
    assert (by_group(data), warnings) == (TANK_TOTALS, [])


def test_counts_that_follow_a_measurement_do_not_split_the_study():
    rng = np.random.default_rng(1)
    lutea = rng.integers(12, 18, 88)
    live = lutea - rng.integers(3, size=88)
    dams = pd.DataFrame({"Dose": np.repeat([0, 1, 3, 10], 22), "Dam": range(88), "CL": lutea})
    dams = dams.assign(Live=live, Males=live // 2, Gain=6 * live + rng.normal(size=88))
    assert read(dams, cb.read_measurements, value=["Gain", "Live"])[1] == []
    assert not said(dams, clustersize="Live", nresp="Males")


def test_the_test_of_measurements_is_the_analysis_of_variance():
    rng = np.random.default_rng(2)
    level = np.repeat([0, 1, 2], 8)
    values = rng.normal(level / 2)
    exact = stats.f_oneway(*values.reshape(3, 8)).pvalue
    found = difference_p_value(np.zeros(24, int), level, None, values)
    assert found == pytest.approx(exact, rel=0.05)  # Paulson's approximation


@pytest.mark.slow
def test_the_test_of_counts_keeps_its_level_among_unlike_litters():
    rng = np.random.default_rng(3)
    group, level = np.repeat(range(4), 10), np.tile([0, 1], 20)
    size = rng.integers(6, 16, 40).astype(float)
    risks = rng.beta(1 + group, 6, (1000, 40))
    p = [difference_p_value(group, level, size, y) for y in rng.binomial(size.astype(int), risks)]
    assert 0.025 < np.mean(np.less(p, 0.05)) < 0.07
