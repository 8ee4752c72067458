"""Pictures of flow files: in colour, or their errors."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats import filing
from pelbench.formats.decoding import is_video
from pelbench.formats.direction import course_of
from pelbench.formats.flow import FLOW_FORMATS, holds_flow, read_truth, read_unguessed
from pelbench.formats.folders import numbers_in
from pelbench.imaging.drawing import error_picture, error_scale
from pelbench.imaging.flow_colour import colour_flow, flow_scale
from pelbench.imaging.overlays import with_error_bar


def flows_in(source: Path) -> list[Path]:
    """The flows of a file or a folder; none, if it is a clip."""
    if source.is_dir():
        files = filing.flows_in(source)
        return files if files and holds_flow(files[0]) else []
    suffix = source.suffix.lower()
    return [source] if suffix in FLOW_FORMATS and not (suffix == ".png" and is_video(source)) else []


def truth_for(flow: Path, truth: Path) -> Path:
    """In a folder, the flow of the same name, or else with the same numbers."""
    found = filing.by_numbers(truth).get(numbers_in(flow), [])
    if len(found) > 1 or not numbers_in(flow) or course_of(flow.parent):  # pelbench counts from 0
        found = [file for file in found if file.stem == flow.stem]
    if len(found) != 1:
        raise InputError(f"{truth}: holds no single flow that is named or numbered like {flow.name}")
    return found[0]


def common_scale(flows: list[Path], truths: list[Path], encoding: Any) -> float:
    measure = error_scale if truths else flow_scale
    return max(measure(read_unguessed(path, encoding)) for path in truths or flows)


def pictures(flows: list[Path], truths: list[Path], scale: float, encoding: Any) -> Iterator[Array]:
    for index, path in enumerate(flows):
        flow = read_unguessed(path, encoding)
        if truths:
            yield with_error_bar(error_picture(flow, read_truth(truths[index], flow.shape, encoding), scale), scale)
        else:
            yield colour_flow(flow, scale)
