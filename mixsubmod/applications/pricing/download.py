"""Fetch UCI's Online Retail archive once."""

from pathlib import Path

from mixsubmod.model.errors import InputError

ADDRESS = "https://archive.ics.uci.edu/static/public/352/online+retail.zip"
SHA256 = "f5385cbb54bbebf7196389109c6b0621faab0c304e3702548165e71c84aede8b"
_PATIENCE = 30  # seconds without an answer from the server


def cache_folder() -> Path:
    import pooch

    return Path(pooch.os_cache("mixsubmod"))


def download_online_retail() -> Path:
    """The cached archive. A download takes its place only after its checksum has matched."""
    import pooch
    from filelock import FileLock

    cure = "Fetch it another way and give its path instead, as `data: PATH`."
    folder = cache_folder()
    pooch.get_logger().setLevel("WARNING")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "online-retail.lock"):  # parallel runs share one download
            downloader = pooch.HTTPDownloader(progressbar=True, timeout=_PATIENCE)
            return Path(
                pooch.retrieve(ADDRESS, f"sha256:{SHA256}", "online-retail.zip", folder, None, downloader)
            )
    except OSError as error:  # which every error of `requests` is
        response = getattr(error, "response", None)
        cause = error.strerror or type(error).__name__ if response is None else f"HTTP {response.status_code}"
        raise InputError(f"Could not download {ADDRESS} ({cause}). {cure}") from None
    except ValueError:
        raise InputError(f"The download from {ADDRESS} is corrupt: its checksum is wrong. {cure}") from None
