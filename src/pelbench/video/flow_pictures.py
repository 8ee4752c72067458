"""Pictures of flow files: in colour, or their errors."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats import filing
from pelbench.formats.decoding import is_video
from pelbench.formats.direction import course_of
from pelbench.formats.flow import FLOW_FORMATS, encoding_of, read_flow, read_with_truth
from pelbench.formats.folders import numbers_in
from pelbench.imaging.drawing import error_picture, error_scale
from pelbench.imaging.flow_colour import colour_flow, flow_scale
from pelbench.imaging.overlays import with_error_bar


def flows_in(source: Path, encoding: Any) -> list[Path]:
    """The flows of a file or a folder; none, if it is a clip."""
    if not source.is_dir():
        suffix = source.suffix.lower()
        return [source] if suffix in FLOW_FORMATS and not (suffix == ".png" and is_video(source)) else []
    if (files := filing.flows_in(source)) and files[0].suffix.lower() == ".png":
        try:
            read_flow(files[0])
        except InputError:
            return []
    return files


def truths_for(flows: list[Path], truth: Path) -> list[Path]:
    """Each flow's: the file itself, or in a folder that of the same name, or else with the same numbers."""
    if not truth.is_dir() and len(flows) == 1:
        return [truth]
    by_numbers: dict[object, list[Path]] = {}
    for file in filing.flows_in(truth):
        by_numbers.setdefault(numbers_in(file), []).append(file)
    truths = []
    for flow in flows:
        found = by_numbers.get(numbers_in(flow), [])
        if len(found) > 1 or not numbers_in(flow) or course_of(flow.parent):  # pelbench counts from 0
            found = [file for file in found if file.stem == flow.stem]
        if len(found) != 1:
            raise InputError(f"{truth}: holds no single flow that is named or numbered like {flow.name}")
        truths += found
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
