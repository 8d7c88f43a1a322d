"""Where a config's demand model comes from: the package, UCI, or a file. A fit is done once and cached."""

import hashlib
from contextlib import ExitStack, suppress
from pathlib import Path

from mixsubmod import __version__
from mixsubmod.applications.pricing.demand import DemandModel
from mixsubmod.applications.pricing.download import cache_folder, download_online_retail
from mixsubmod.files.bundled import bundled
from mixsubmod.files.options import warn

ONLINE_RETAIL = "online-retail"
SHIPPED_MODEL = "retail-demand.json"
SHIPPED_PRODUCTS = 100


def demand_model(data: str | Path | None = None, top: int = SHIPPED_PRODUCTS) -> DemandModel:
    """The shipped model for None; else a model of up to `top` products, fitted to `data`."""
    if data is None:
        return DemandModel.load(bundled("data", SHIPPED_MODEL))
    model = _cached_fit(sales_file(data), top)
    for message in model.warnings:
        warn(message)
    return model


def sales_file(data: str | Path) -> Path:
    return download_online_retail() if data == ONLINE_RETAIL else Path(data)


def _cached_fit(path: Path, top: int) -> DemandModel:
    from filelock import FileLock

    from mixsubmod.applications.pricing.fitting import fit_demand
    from mixsubmod.applications.pricing.sales import read_sales
    from mixsubmod.files.source import read_source

    source = read_source(path)
    digest = hashlib.sha256(source.data)
    digest.update(f"{top} {__version__}".encode())
    # An edit to the fit must not meet a stale model.
    for module in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(module.read_bytes())
    cached = cache_folder() / f"demand-{digest.hexdigest()[:32]}.json"

    # A cache that is damaged or cannot be written only costs a refit.
    with ExitStack() as held:
        with suppress(OSError, ValueError, KeyError, TypeError):
            cached.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(cached.with_suffix(".lock")))
            return DemandModel.load(cached)
        model = fit_demand(source.name, read_sales(source), top)
        with suppress(OSError):
            model.save(cached)
        return model
