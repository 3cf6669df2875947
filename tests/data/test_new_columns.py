"""Columns made by arithmetic, by stacking, and from fractions and percentages."""

import io

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.cli import main
from tests.data.support import (
    DEAD,
    TANK_TOTALS,
    advised,
    by_group,
    command,
    offered,
    read,
    said,
    tanks,
)
from tests.support import FIXTURES

CASES = FIXTURES / "layouts"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (tanks(Dead=DEAD), {"compute": "Size = 20"}),
        (tanks(Dead=DEAD), {"compute": {"Size": 20}}),
        (tanks(N=22, Dead=DEAD), {"compute": ["Gone = 2", "N = N - Gone"], "ignore": "Gone"}),
        (tanks(N=20, a=DEAD // 2, b=DEAD - DEAD // 2), {"compute": {"Lost": "a + b"}}),
        (tanks(N=20, Dead=DEAD), {"compute": "Keep = Conc < 99", "where": "Keep"}),
        (tanks(N=20, Dead=DEAD, Valid="TRUE"), {"where": "Valid == 'TRUE'"}),
        (CASES / "slash.csv", {}),
        (CASES / "replicates_across.csv", {"stack": "Rep 1:Rep 4"}),
        (CASES / "daily_deaths.csv", {"repeats": "sum"}),
        (tanks({"Dead/alive": [f"{d}/{20 - d}" for d in DEAD]}), {}),
        (tanks(N=25, Dead=[f"{d} of 20" for d in DEAD]), {}),
        (tanks(N=20, Mortality=[f"{5 * d}%" for d in DEAD]), {}),
        (tanks({"Survival (%)": 100 - 5 * DEAD}, N=20), {"unaffected": "Survival (%)"}),
        (tanks({"Fetuses with malformations": DEAD}, Fetuses=20), {}),
        (tanks(Introduced=20, Hatched=20 - DEAD), {}),
    ],
)
def test_each_way_gives_the_same_tanks(table, options):
    sources = [table, table.to_csv(index=False)] if isinstance(table, pd.DataFrame) else [table]
    for source in sources:
        data, warnings = read(source, **options)
        assert (by_group(data), warnings) == (TANK_TOTALS, [])


@pytest.mark.parametrize("options", [{}, {"nresp": "Dead (%)"}])
def test_percentages_become_counts(options):
    assert by_group(read(CASES / "percent_dead.csv", **options)[0])[-1] == [4, 200, 52]
    assert "no count out of 20" in said(tanks({"Dead (%)": 12}, N=20), **options)


def test_resorptions_are_out_of_the_implantations():
    data, warnings = read(CASES / "uterine.csv", nresp="Early resorptions")
    assert (by_group(data)[-1], warnings) == ([4, 64, 25], [])
    lost = "Lost = Early.resorptions + `Late resorptions`"
    study = command(CASES / "uterine.csv", "--compute", lost, "--size", "Implantations")
    assert by_group(study.data)[-1] == [4, 64, 48]
    assert "'Lost' is computed as" in " ".join(study.data.reading.assumptions)


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        CASES / "survivors_by_time.csv",
        CASES / "daily_deaths.csv",
        CASES / "replicates_across.csv",
        tanks(N=20, Mortality=5 * DEAD),
        tanks(N=20, Mortality=DEAD / 20),
        tanks({"Day 0": 20, "Day 2": 20 - DEAD // 2, "Day 4": 20 - DEAD}),
        tanks({"24h": DEAD // 2, "48h": DEAD}, N=20),
        tanks({"Dead males": DEAD // 2, "Dead females": DEAD - DEAD // 2}, N=20),
        tanks(tot=DEAD, lebend=20 - DEAD, Gewicht=280 + DEAD % 7),
        pd.DataFrame(
            DEAD.reshape(4, 4).T, columns=["Control", "1 mg/L", "3 mg/L", "10 mg/L"]
        ).assign(N=20),
    ],
)
def test_one_error_offers_the_true_reading_and_its_totals(table, tmp_path):
    if isinstance(table, pd.DataFrame):
        table.to_csv(table := tmp_path / "study.csv", index=False)
    with pytest.raises(cb.DataError, match=r"This gives 2/80 at \w+, 4/80 at 1") as error:
        cb.read_cbdata(table)
    readings = advised(error.value)
    assert len(readings) <= 3 and TANK_TOTALS in map(by_group, offered(table, error.value))
    for options, words in readings:
        study = command(table, *words)
        assert (study.data, list(study.warnings)) == read(table, **options) and not study.warnings


def test_counts_are_not_taken_for_grades():
    options = advised(said(CASES / "counts_as_grades.csv"))[0][0]
    assert options == {"nresp": "germ", "by": "temp"}
    assert by_group(read(CASES / "counts_as_grades.csv", **options)[0]["cool"])[-1] == [4, 200, 52]


def test_without_a_reading_the_columns_are_described():
    message = said(tanks(Dead=DEAD))
    assert '--compute "Size = 20"' in message and not advised(message)
    assert "'Dead' holds whole numbers from 0 to 15" in message


def test_stacking_leaves_out_empty_cells_and_the_row_totals():
    table = "Conc,N,Rep 1,Rep 2,Total\n0,20,0,1,1\n1,20,2,,2\n3,20,8,9,17\n"
    data = read(table, stack=["Rep 1", "Rep 2"])[0]
    assert by_group(data) == [[2, 40, 1], [1, 20, 2], [2, 40, 17]]
    assert data.reading.left_out[0].rows == (3,)
    assert "rename it" in said(table.replace("Total", "Value"), stack=["Rep 1", "Rep 2"])


def test_the_users_frame_is_left_as_it_is():
    table = tanks(N=20, Dead=DEAD)
    cb.read_cbdata(table, compute={"Dead": "Dead * 0", "New": "1"})
    assert list(table) == ["Conc", "Tank", "N", "Dead"] and np.array_equal(table.Dead, DEAD)


@pytest.mark.parametrize("compute", ["Size", "= 3", {"Size": None}, "Size = 1 +", "Size = Absent"])
def test_bad_definitions(compute):
    with pytest.raises(cb.CorrbinError, match=r"compute|Absent"):
        cb.read_cbdata(io.StringIO("Dose,Dead\n0,1\n1,2\n"), compute=compute)


def test_the_command_prints_each_reading_on_its_own_line(capsys):
    assert main(["analyze", str(CASES / "daily_deaths.csv")]) == 1
    lines = capsys.readouterr().err.splitlines()
    assert [line[:3] for line in lines[1::2]] == ["[1]", "[2]", "[3]"]
    assert lines[3].endswith("(--repeats sum)") and "52/80 at 10" in lines[4]


def test_a_bare_count_among_fractions_has_no_size():
    assert "line 3: Dead is 2, but" in said("Dose,Dead\n0,1/20\n0,2\n5,7/20\n5,9/20\n")


def test_survivors_are_not_added_up_over_time():
    days = pd.concat(
        [tanks(Day=1, N=20, Alive=20 - DEAD // 4), tanks(Day=2, N=20, Alive=20 - DEAD)]
    )
    options = {"unaffected": "Alive", "repeats": "sum"}
    assert by_group(offered(days, said(days, **options), **options)[0]) == TANK_TOTALS
