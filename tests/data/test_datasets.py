"""Published data sets. Downloads go to a server on loopback, with a file made here."""

import hashlib
import http.server
import threading

import pandas as pd
import pytest
import rdata

import corrbin as cb
from corrbin.data import datasets
from tests.support import binary, multinomial, shared


@pytest.fixture
def server(tmp_path, monkeypatch):
    frame = pd.DataFrame({"Trt": [0, 5], "ClusterSize": 8, "NResp": [1, 4], "Freq": 2})
    rdata.write_rda(tmp_path / "made.rda", {"egde": frame})
    content = (tmp_path / "made.rda").read_bytes()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            running.requests.append(self.path)
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(running.alter(content))

        def log_message(self, *args):
            """Stay quiet."""

    running = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    running.requests, running.alter, running.cache = [], bytes, tmp_path / "cache"
    threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(datasets, "HOST", f"http://127.0.0.1:{running.server_port}")
    monkeypatch.setattr("pooch.os_cache", lambda name: running.cache)
    monkeypatch.setitem(
        datasets.DATASETS,
        "egde",
        datasets.Published("a/b/c", hashlib.sha256(content).hexdigest(), "Made"),
    )
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("CORRBIN_DATA", str(tmp_path))
    yield running
    running.shutdown()
    running.server_close()


@pytest.mark.slow
def test_a_download_is_made_once(server):
    first, second = cb.load_dataset("egde"), cb.load_dataset("egde")
    assert first == second and first.resp.tolist() == [1, 4] and first.citation == "Made"
    assert server.requests == ["/a/b/c/data/egde.rda"]


@pytest.mark.parametrize(
    ("alter", "message"), [(lambda b: b[::-1], "failed its checksum"), (lambda b: b[:20], "failed")]
)
def test_a_wrong_or_interrupted_transfer_leaves_nothing(server, alter, message):
    server.alter = alter
    with pytest.raises(cb.DownloadError, match=message):
        cb.load_dataset("egde")
    assert not list(server.cache.iterdir())
    server.alter = bytes
    assert cb.load_dataset("egde").freq.sum() == 4


def test_offline_the_error_says_what_to_get_and_where_to_put_it(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(
        cb.DownloadError, match=r"Get http.*/a/b/c/data/egde.rda, put it .*CORRBIN_DATA"
    ):
        cb.load_dataset("egde")


def test_the_local_folder_comes_first_and_is_checked(server, tmp_path):
    (tmp_path / "made.rda").rename(tmp_path / "egde.rda")
    assert cb.load_dataset("egde").freq.sum() == 4
    (tmp_path / "egde.rda").write_text("other")
    with pytest.raises(cb.DownloadError, match="fails its checksum"):
        cb.load_dataset("egde")
    assert not server.requests


def test_every_published_data_set_loads_with_its_citation(monkeypatch):
    monkeypatch.setenv("CORRBIN_DATA", str(shared("data/r")))
    loaded = {name: cb.load_dataset(name) for name in datasets.DATASETS}
    assert all("R package" in data.citation for data in loaded.values())
    assert all(loaded[name] == binary(name) for name in ("shelltox", "egde", "boric_acid"))
    assert loaded["dehp"] == multinomial("dehp")
    assert loaded["shelltox"].levels == ("Control", "Low", "Medium", "High")
    grades = loaded["ped.ordi"].y1  # R's NA in a matrix of integers
    assert grades.min() == 1 and grades.isna().sum() == 358
    assert cb.load_dataset("ped_cont").equals(loaded["ped.cont"])
