"""Pictures of flow files: in colour, or their errors."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.decoding import is_video
from pelbench.formats.flow import FLOW_FORMATS, encoding_of, read_flow, read_with_truth
from pelbench.formats.pairing import flow_files
from pelbench.imaging.drawing import error_picture, error_scale
from pelbench.imaging.flow_colour import colour_flow, flow_scale
from pelbench.imaging.overlays import with_error_bar


def flows_in(source: Path, encoding: Any) -> list[Path]:
    """The flows of a file or a folder; none, if it is a clip."""
    if not source.is_dir():
        suffix = source.suffix.lower()
        return [source] if suffix in FLOW_FORMATS and not (suffix == ".png" and is_video(source)) else []
    if (files := flow_files(source)) and files[0].suffix.lower() == ".png":
        try:
            read_flow(files[0], encoding=encoding_of(files[0], encoding))
        except InputError:
            return []
    return files


def common_scale(flows: list[Path], truths: list[Path], encoding: Any) -> float:
    measure = error_scale if truths else flow_scale
    return max(measure(read_flow(path, encoding=encoding_of(path, encoding))) for path in truths or flows)


def pictures(flows: list[Path], truths: list[Path], scale: float, encoding: Any) -> Iterator[Array]:
    for index, path in enumerate(flows):
        if truths:
            yield with_error_bar(error_picture(*read_with_truth(path, truths[index], encoding), scale), scale)
        else:
            yield colour_flow(read_flow(path, encoding=encoding_of(path, encoding)), scale)
