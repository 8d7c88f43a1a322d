import pytest

from mixsubmod.applications.pricing import download


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Keep every test away from the user's cache and from UCI."""
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setattr(download, "ADDRESS", "unset://no-server")
    return tmp_path / "cache"
