"""An expression's value as a column."""

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin.expressions import evaluate_column, names_used

TANKS = pd.DataFrame(
    {
        "tank": list("ababb"),
        "hours": [0, 0, 24, 24, 48],
        "alive": [20, 10, 18, None, 7],
        "cell": ["3/20", "0/20", None, "1 / 5", "2/9"],
    },
    index=[5, 4, 3, 2, 1],
)


@pytest.mark.parametrize(
    ("text", "values", "dtype"),
    [
        ("20", [20] * 5, float),
        ("hours + 1L", [1, 1, 25, 25, 49], np.int64),
        ("alive > 9", [True, True, True, None, False], "boolean"),
        ("ave(alive, tank, FUN = function(x) x[1])", [20, 10, 20, 10, 10], float),
        ("ave(alive, tank, FUN = \\(x) c(0, -diff(x)))", [0, 0, 2, None, None], float),
        ("ave(hours, tank, FUN = cumsum)", [0, 0, 24, 24, 72], float),
        ("sub(' */.*', '', cell)", ["3", "0", None, "1", "2"], object),
        ("rowSums(cbind(hours, alive) > 10, na.rm = TRUE)", [1, 0, 2, 1, 1], float),
        ("factor(tank, c('b', 'a'))", list("ababb"), pd.CategoricalDtype(["b", "a"])),
    ],
)
def test_a_column_has_the_tables_index_and_a_fitting_type(text, values, dtype):
    expected = pd.Series(values, TANKS.index, dtype)
    pd.testing.assert_series_equal(evaluate_column(TANKS, text), expected)


def test_a_function_and_its_argument_are_not_columns():
    assert names_used("ave(a, g, FUN = max) - ave(b, g, FUN = function(v) v[1])") == ["a", "g", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cbind(hours, alive)", "2 columns"),
        ("1:2", "2 values for 5 rows"),
        ("ave(hours, tank, FUN = range)", "2 values for a group of 3"),
        ("ave(alive, tank, FUN = function(x) x[hours == 0])", "only its argument x"),
        ("ave(alive, tank, FUN = system)", r"no function system\(\)"),
    ],
)
def test_what_is_not_one_column_is_refused(text, message):
    with pytest.raises(cb.ArgumentError, match=message):
        evaluate_column(TANKS, text)
