import pytest

from corrbin.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The status, and what was printed on each stream with its lines joined."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        try:
            status = main(["lca", *map(str, words)])
        except SystemExit as stop:
            status = stop.code
        return status, *(" ".join(stream.split()) for stream in capsys.readouterr())

    return call
