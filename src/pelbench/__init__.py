"""A benchmark for classical motion estimation.

Names load on first use, so that the command line and the planner start without numba or pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pelbench.checking.check import check as check
    from pelbench.checking.verdict import Verdict as Verdict
    from pelbench.compiled.kernels import kernel as kernel
    from pelbench.core.estimation import list_methods as list_methods
    from pelbench.core.scoring import score as score
    from pelbench.core.types import Pair as Pair
    from pelbench.core.types import Result as Result
    from pelbench.core.types import Sequence as Sequence
    from pelbench.engine.variants import estimate as estimate
    from pelbench.engine.variants import load_dataset as load_dataset
    from pelbench.errors import InputError as InputError
    from pelbench.errors import Skipped as Skipped
    from pelbench.formats.clips import read_frames as read_frames
    from pelbench.formats.flow import read_flow as read_flow
    from pelbench.formats.flow import write_flow as write_flow
    from pelbench.imaging.between import interpolate as interpolate
    from pelbench.imaging.drawing import flow_to_rgb as flow_to_rgb
    from pelbench.imaging.drawing import plot_flow as plot_flow
    from pelbench.methods.block.plotting import plot_search as plot_search
    from pelbench.plugins.decorators import criterion as criterion
    from pelbench.plugins.decorators import dataset as dataset
    from pelbench.plugins.decorators import method as method
    from pelbench.plugins.decorators import metric as metric
    from pelbench.plugins.decorators import search as search
    from pelbench.plugins.decorators import study as study
    from pelbench.report.results import Results as Results

__version__ = "0.3.0"

_EXPORTS = {
    name: f"pelbench.{module}"
    for module, names in {
        "checking.check": ["check"],
        "checking.verdict": ["Verdict"],
        "errors": ["InputError", "Skipped"],
        "core.estimation": ["list_methods"],
        "engine.variants": ["estimate", "load_dataset"],
        "imaging.between": ["interpolate"],
        "imaging.drawing": ["flow_to_rgb", "plot_flow"],
        "methods.block.plotting": ["plot_search"],
        "report.results": ["Results"],
        "formats.flow": ["read_flow", "write_flow"],
        "formats.clips": ["read_frames"],
        "compiled.kernels": ["kernel"],
        "plugins.decorators": ["criterion", "dataset", "method", "metric", "search", "study"],
        "core.scoring": ["score"],
        "core.types": ["Pair", "Result", "Sequence"],
    }.items()
    for name in names
}
__all__ = sorted(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name == "kit":
        return import_module("pelbench.kit")
    if name not in _EXPORTS:
        raise AttributeError(f"module 'pelbench' has no attribute {name!r}")
    # Not kept here, since a module under methods/ is imported anew when a plugin's file has changed.
    return getattr(import_module(_EXPORTS[name]), name)


def __dir__() -> list[str]:
    return __all__
