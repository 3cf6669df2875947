"""Measurements read from tables, against means worked out with pandas."""

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.cli.reading import load_file, read_study
from tests.data.support import advised, command, read, said

RNG = np.random.default_rng(1)
FETUSES = pd.DataFrame(
    {
        "Dose": np.repeat([0, 10, 30], 24),
        "Dam": np.repeat(range(101, 113), 6),
        "Fetus": np.tile(range(1, 7), 12),
        "Litter size": np.repeat(RNG.integers(9, 16, 12), 6),
        "Weight": RNG.normal(3.5, 0.3, 72).round(2),
        "Length": RNG.normal(35, 2, 72).round(1),
    }
)


def measured(table, **options):
    return read(table, cb.read_measurements, **options)


def test_the_litters_means_and_the_covariate(tmp_path):
    FETUSES.to_csv(path := tmp_path / "fetuses.csv", index=False, sep=";", decimal=",")
    data, warnings = measured(path, value="weight", covariate="Litter size")
    assert not warnings and data.levels == (0, 10, 30) and data.reading.layout == "members"
    np.testing.assert_allclose(data.means, FETUSES.groupby("Dam").Weight.mean())
    np.testing.assert_array_equal(data.covariate, FETUSES["Litter size"])
    same = command(path, "--measure", "Weight", "--covariate", "Litter size").data
    assert np.array_equal(same.values, data.values) and same.covariate_name == "Litter size"


def test_one_row_for_each_dam():
    dams = FETUSES.groupby("Dam", as_index=False).first().drop(columns="Fetus")
    for table in (dams, dams.drop(columns="Dam")):
        data, warnings = measured(table, value="Litter size")
        assert not warnings and data.reading.layout == "clusters"
        np.testing.assert_array_equal(data.means, dams["Litter size"])


def test_missing_values_are_counted_and_words_refused():
    text = FETUSES.assign(Weight=["", "NW", *FETUSES.Weight[2:]]).to_csv(index=False)
    options = advised(said(text, cb.read_measurements, value="Weight"))[0][0]
    data, (warning,) = measured(text, value="Weight", **options)
    assert data.missing == 2 and "2 missing value(s) of Weight, the first at line 2" in warning


def test_a_code_far_from_the_other_values_is_questioned():
    for code in (999, -9):
        table = FETUSES.assign(Weight=[code, *FETUSES.Weight[1:]])
        assert advised(said(table, cb.read_measurements, value="Weight"))[0][0] == {
            "na_values": code
        }
    assert not measured(FETUSES.assign(Weight=[99, *range(50, 121)]), value="Weight")[1]


def test_several_endpoints_and_the_row_options():
    studies = measured(FETUSES, value="Weight:Length", where="Fetus < 4")[0]
    assert list(studies) == ["Weight", "Length"] and len(studies["Length"].values) == 36
    ratio = measured(FETUSES, compute="Ratio = Weight / Length", value="Ratio")[0]
    np.testing.assert_allclose(ratio.values, FETUSES.Weight / FETUSES.Length)


def test_weights_on_several_days_are_not_pooled():
    days = pd.concat([FETUSES.assign(Day=0), FETUSES.assign(Day=4)])
    message = said(days, cb.read_measurements, value="Weight")
    assert advised(message)[0][0] == {"where": "Day == 4"}


def test_the_column_must_be_named():
    assert advised(said(FETUSES, cb.read_measurements))[0][0] == {"value": "Weight"}
    with pytest.raises(cb.DataError, match="no column 'Mass'"):
        cb.read_measurements(FETUSES, "Mass")


def test_a_loaded_file_gives_the_same_whatever_was_read_before(tmp_path):
    FETUSES.to_csv(path := tmp_path / "fetuses.csv", index=False)
    file = load_file(path)
    for options in (
        {"compute": "Weight = Weight * 2"},
        {"compute": "Weight = Weight * 3", "where": "Dose < 30"},
        {"where": "Dose > 0"},
        {"na_values": [str(FETUSES.Weight[0])]},
        {"relabel": {"30": "40"}},
        {},
    ):
        again, fresh = (read_study(s, {"measure": "Weight", **options}) for s in (file, path))
        assert again.data.group_table().equals(fresh.data.group_table())
        assert (again.warnings, again.data.reading) == (fresh.warnings, fresh.data.reading)
