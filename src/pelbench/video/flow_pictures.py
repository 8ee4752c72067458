"""Pictures of flow files: in colour, or their errors."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pelbench.errors import InputError, some, warn
from pelbench.formats.flow import encoding_of, read_flow, read_with_truth
from pelbench.formats.pairing import flow_files
from pelbench.imaging.drawing import error_picture, error_scale
from pelbench.imaging.flow_colour import colour_flow, flow_scale
from pelbench.imaging.overlays import with_error_bar
from pelbench.types import Array


def flows_in(folder: Path, encoding: Any) -> list[Path]:
    """None, if its PNG files are frames."""
    if (files := flow_files(folder)) and files[0].suffix.lower() == ".png":
        try:
            read_flow(files[0], encoding=encoding_of(files[0], encoding))
        except InputError:
            return []
    return files


def truths_for(flows: list[Path], truth: Path) -> list[Path]:
    """Those of the same names; else, if there are as many, in order."""
    truths = flow_files(truth) if truth.is_dir() else [truth]
    by_name = {path.stem: path for path in truths}
    if len(by_name) == len(truths) and all(path.stem in by_name for path in flows):
        return [by_name[path.stem] for path in flows]
    if len(truths) != len(flows):
        absent = some(path.name for path in flows if path.stem not in by_name)
        raise InputError(f"{truth} has {len(truths)} flows for these {len(flows)}, and none named as {absent}")
    if len(flows) > 1:
        warn(f"the names differ, so the flows are paired in order: {flows[0].name} with {truths[0].name}, and so on")
    return truths


def common_scale(flows: list[Path], truths: list[Path], encoding: Any) -> float:
    measure = error_scale if truths else flow_scale
    return max(measure(read_flow(path, encoding=encoding_of(path, encoding))) for path in truths or flows)


def pictures(flows: list[Path], truths: list[Path], scale: float, encoding: Any) -> Iterator[Array]:
    for index, path in enumerate(flows):
        if truths:
            yield with_error_bar(error_picture(*read_with_truth(path, truths[index], encoding), scale), scale)
        else:
            yield colour_flow(read_flow(path, encoding=encoding_of(path, encoding)), scale)
