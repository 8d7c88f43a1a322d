"""Find the configs and data that ship with the package."""

from pathlib import Path


def bundled(*parts: str) -> Path:
    """A path under `configs/` or `data/`: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent).joinpath(*parts)
