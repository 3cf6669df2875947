"""Random ordinary layouts are never misread in silence, and harmless columns raise no alarm."""

import pytest

from tests.data.ordinary_layouts import false_alarms, outcomes

pytestmark = pytest.mark.slow


def test_each_table_is_read_truly_or_the_true_reading_is_offered():
    found = outcomes(range(30))
    assert found["misread"] == found["stuck"] == []
    assert found["right"] and found["advised"]


def test_harmless_columns_raise_no_alarm():
    clean, alarmed = false_alarms(range(30))
    assert clean > 10 and alarmed == []
