import pytest

from corrbin.files import readstat, xls


@pytest.fixture
def in_process(monkeypatch):
    """Read sound files without the child process, which is slow to start and has its own tests."""
    for module in (readstat, xls):
        monkeypatch.setattr(module, "isolated", lambda function, *arguments: function(*arguments))
