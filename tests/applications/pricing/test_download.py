"""The download, against a server on loopback, and the cache of fitted models."""

import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from mixsubmod.applications.pricing import download, fitting
from mixsubmod.applications.pricing.sources import demand_model
from mixsubmod.model.errors import InputError
from tests.applications.pricing.shop import CODES, SLOPES, sales_history


@pytest.fixture(scope="module")
def archive():
    book, packed = io.BytesIO(), io.BytesIO()
    sales_history().to_excel(book, index=False)
    with zipfile.ZipFile(packed, "w") as zipped:
        zipped.writestr("Online Retail.xlsx", book.getvalue())
    return packed.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(self.server.length))
        self.end_headers()
        self.wfile.write(self.server.body)


@pytest.fixture
def server(archive, cache, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        vars(running).update(requests=0, status=200, body=archive, length=len(archive))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "ADDRESS", f"http://127.0.0.1:{running.server_port}/retail.zip")
        monkeypatch.setattr(download, "SHA256", hashlib.sha256(archive).hexdigest())
        thread = threading.Thread(target=running.serve_forever, args=(0.01,))
        thread.start()
        yield running
        running.shutdown()
        thread.join()


def test_one_download_and_one_fit_serve_every_later_call(server, monkeypatch, capsys):
    model = demand_model("online-retail")
    assert model.products == CODES
    np.testing.assert_allclose(model.slopes, SLOPES, atol=1)
    assert "100%" in capsys.readouterr().err
    monkeypatch.delattr(fitting, "fit_slopes")
    np.testing.assert_array_equal(demand_model("online-retail").slopes, model.slopes)
    assert server.requests == 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"status": 404}, "HTTP 404"),
        ({"body": b"<html>", "length": 6}, "checksum"),
        ({"body": b"PK"}, "Could not download|checksum"),
    ],
)
def test_a_bad_download_names_the_address_and_the_cure_and_is_not_kept(server, cache, fault, cause):
    vars(server).update(fault)
    with pytest.raises(InputError, match=cause) as caught:
        download.download_online_retail()
    assert download.ADDRESS in str(caught.value)
    assert "data: PATH" in str(caught.value)
    assert [path for path in cache.iterdir() if path.suffix != ".lock"] == []


def test_a_damaged_copy_is_fetched_again(server, archive):
    download.download_online_retail().write_bytes(b"damaged")
    assert download.download_online_retail().read_bytes() == archive


def test_a_changed_file_or_a_damaged_cache_is_fitted_again(tmp_path, cache):
    path = tmp_path / "sales.csv.gz"
    sales_history(20).to_csv(path, index=False)
    assert demand_model(path).weeks == 20
    sales_history(30).to_csv(path, index=False)
    assert demand_model(path).weeks == 30
    for model in cache.glob("*.json"):
        model.write_text("{")
    assert demand_model(path).weeks == 30
