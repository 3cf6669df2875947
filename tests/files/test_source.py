"""Getting at a file's bytes: names, compression, the limits, and readers that fail."""

import bz2
import gzip
import io
import lzma
import sys
import tracemalloc

import pytest

import corrbin as cb
from corrbin import limits
from corrbin.files import isolation, source
from tests.support import FIXTURES

FIRST, SECOND = b"dose,n,r\n0,8,1\n", b"5,9,2\n" * 50
each_compression = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])


@each_compression
@pytest.mark.parametrize("piece", [1, 15, 64, 2**20])
def test_every_stream_is_read(pack, piece, monkeypatch):
    monkeypatch.setattr(source, "PIECE", piece)
    monkeypatch.setattr(source, "_KEPT", 100)
    content = source.Content(pack(FIRST) + bytes(4) + pack(b"") + pack(SECOND) + bytes(8))
    assert content.whole() == content.stream().read() == FIRST + SECOND


@pytest.mark.slow
@each_compression
def test_a_damaged_later_stream_drops_no_rows(pack):
    later = pack(SECOND)
    flipped = [later[:i] + bytes([later[i] ^ 0x55]) + later[i + 1 :] for i in range(len(later))]
    for damaged in [*flipped, *(later[:end] for end in range(1, len(later)))]:
        try:  # a few bytes, such as gzip's date, do not matter
            assert source.Content(pack(FIRST) + damaged).whole() == FIRST + SECOND
        except cb.DataError as error:
            assert "damaged" in str(error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("block", "what"),
    [(b"1,", "columns"), (b"0 ", "columns"), (b"\n", "rows"), (b"x" * 1023 + b"\n", "in a file")],
    ids=["commas", "spaces", "lines", "bytes"],
)
def test_a_limit_is_met_in_little_memory(block, what, monkeypatch):
    monkeypatch.setattr(source, "_KEPT", 2**20)
    monkeypatch.setattr(limits, "FILE_BYTES", limits.Limit(50_000_000, "bytes in a file"))
    packed = gzip.compress(block * (2**20 // len(block))) * 60
    tracemalloc.start()
    try:
        with pytest.raises(cb.LimitError, match=what):
            cb.read_table(io.BytesIO(packed))
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_names_that_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "~$study.csv").write_bytes(FIRST)
    assert source.read_bytes("~$study.csv") == source.read_bytes("~/~$study.csv") == FIRST
    (tmp_path / "~$study.xlsx").write_bytes(b"\x02me".ljust(54) + b"\x02\0m\0e\0".ljust(111))
    with pytest.raises(cb.DataError, match=r"is open: give study\.xlsx"):
        source.read_bytes("~$study.xlsx")


def test_a_child_process_reads_what_may_crash():
    assert cb.read_table(FIXTURES / "formats/study.sav").shape == (20, 4)


def test_the_child_process_does_without_pandas():
    script = b"import sys, corrbin.files.native, pyreadstat; assert 'pandas' not in sys.modules"
    assert isolation.isolated(exec, script) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "reader",
    [
        pytest.param(b"import os; os.abort()", id="crashes"),
        pytest.param(b"while True: pass", id="hangs"),
        pytest.param(
            b"bytes(2**32)",
            id="takes the memory",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits memory"),
        ),
    ],
)
def test_a_reader_that_fails_gives_an_error(reader, monkeypatch):
    monkeypatch.setattr(isolation, "SECONDS", 0.2)
    with pytest.raises(cb.DataError, match="the file is damaged"):
        isolation.isolated(exec, reader)
