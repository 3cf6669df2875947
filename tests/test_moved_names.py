"""The names that earlier releases' pickles and programs use still lead somewhere."""

from importlib import import_module

import pytest

from corrbin._compat.moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_leads_to_the_new_one(old, new):
    (old_module, _, old_name), (new_module, _, new_name) = old.partition(":"), new.partition(":")
    before, now = import_module(f"corrbin.{old_module}"), import_module(f"corrbin.{new_module}")
    if old_name:
        assert getattr(before, old_name) is getattr(now, new_name)
        return
    own = [n for n, v in vars(now).items() if getattr(v, "__module__", None) == now.__name__]
    assert all(getattr(before, name) is getattr(now, name) for name in own)


def test_other_names_are_still_errors():
    with pytest.raises(ModuleNotFoundError):
        import_module("corrbin.lca.never_there")
    with pytest.raises(ImportError):
        from corrbin.lca.em import never_there  # noqa: F401
