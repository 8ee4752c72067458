"""Where plugins, the workflow and the cache live."""

import os
import sys
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
PLUGIN_FOLDERS = ("methods", "datasets", "metrics", "studies")
REFERENCE = "reference"  # the name of the pack that pelbench ships


def _is_checkout(folder: Path) -> bool:
    return (folder / "src/pelbench/core/locations.py").is_file() and (folder / "methods").is_dir()


def home() -> Path:
    """The folder with the Snakefile and the built-in plugins: a checkout, or else the installed package."""
    return next((folder for folder in (Path.cwd(), PACKAGE.parents[1]) if _is_checkout(folder)), PACKAGE)


def reference_pack() -> Path:
    folder = PACKAGE if home() == PACKAGE else home() / "results" / "published"
    return folder / f"{REFERENCE}.zip"


def plugin_folders(name: str) -> list[Path]:
    """The built-in plugin folder of this name, then the one in the working folder."""
    return list(dict.fromkeys([home() / name, Path.cwd() / name]))


def cache_folder() -> Path:
    """The folder for downloads and compiled kernels."""
    if chosen := os.environ.get("PELBENCH_CACHE"):
        return Path(chosen).expanduser().absolute()
    default = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or default).expanduser() / "pelbench"
