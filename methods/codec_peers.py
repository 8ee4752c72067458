"""The motion search of x264, and of FFmpeg's filter `mestimate`, through PyAV."""

from fractions import Fraction
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pelbench import Result, method
from pelbench.coding.blocks import block_flow, block_grid
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.formats.stream_vectors import vectors_of
from pelbench.imaging.nearest import nearest
from pelbench.imaging.subpel import FILTER_CODES, padded_bytes

MACROBLOCK = 16
_CAPPED = ("dia", "hex")  # x264 lowers their range to a macroblock without a word


def _check_range(parameters: dict[str, Any]) -> None:
    if parameters["search"] in _CAPPED and (parameters["search_range"] or 0) > MACROBLOCK:
        raise InputError(f"x264: the search {parameters['search']} has a search_range of at most 16; umh goes further")


@method(
    label="x264",
    family="peer",
    caveat="intra blocks filled",
    check=_check_range,
    tolerance=0.1,
    tune={"normalise": [False, True], "qp": (10, 36), "search_range": (8, 128)},
)
def x264(
    first: Array,
    second: Array,
    *,
    qp: Annotated[int, Field(ge=1, le=51)] = 22,
    search: Literal["dia", "hex", "umh", "esa"] = "umh",
    search_range: Annotated[int, Field(ge=4, le=512)] | None = None,
) -> Result:
    """The block matching of x264, a widely used H.264 video encoder: the vectors that it sends when it codes one frame
    from the other.

    qp: the quantisation parameter. A higher one lowers the quality, and favours vectors that cost few bits.
    search: the search pattern: diamond (dia), hexagon (hex), uneven multi-hexagon (umh) or exhaustive (esa).
    search_range: how far it searches, in pixels. None is 64, or 16 for dia and hex, which can go no further.

    A block that it codes without a vector (an intra block) takes that of the nearest block which has one. Its time
    includes coding and decoding both frames.
    """
    import av

    search_range = search_range or (MACROBLOCK if search in _CAPPED else 64)
    frames = [_as_video(frame, time, MACROBLOCK) for time, frame in enumerate((second, first))]
    encoder: Any = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt = frames[0].width, frames[0].height, "yuv420p"
    encoder.time_base, encoder.thread_count = Fraction(1, 25), 1
    settings = f"qp={qp}:me={search}:merange={search_range}:bframes=0:ref=1:scenecut=0:weightp=0:log-level=none"
    encoder.options = {"x264-params": settings}
    decoder: Any = av.CodecContext.create("h264", "r")
    decoder.options, decoder.thread_count = {"flags2": "+export_mvs"}, 1
    packets = [packet for frame in (*frames, None) for packet in encoder.encode(frame)]
    *_, coded = (frame for packet in (*packets, None) for frame in decoder.decode(packet))
    blocks, shape = vectors_of(coded), (frames[0].height, frames[0].width)

    cells = np.full((shape[0] // 8, shape[1] // 8, 2), np.nan, np.float32)
    for x, y, width, height, u, v in blocks.tolist():
        cells[int(y) // 8 : int(y + height) // 8, int(x) // 8 : int(x + width) // 8] = u, v
    is_intra, grid = np.isnan(cells[..., 0]), block_grid(shape, MACROBLOCK)
    filled = np.nan_to_num(cells[nearest(~is_intra)])
    intra = grid[is_intra[::2, ::2].ravel()]
    blocks = np.vstack([blocks, np.hstack([intra, filled[intra[:, 1] // 8, intra[:, 0] // 8]])])
    counters: dict[str, float] = {"subpixel": 4, "filter_taps": FILTER_CODES["h264"], "intra_blocks": len(intra)}
    counters["partition_bits"] = _partition_bits(blocks)
    return _result(blocks, first.shape, counters)


@method(
    label="FFmpeg mestimate",
    family="peer",
    tolerance=0.01,
    exempt={"subpixel": "its vectors are whole pixels"},
    tune={"normalise": [False, True], "block_size": [8, 16, 32], "search_range": (4, 48)},
)
def ffmpeg_mestimate(
    first: Array,
    second: Array,
    *,
    search: Literal["esa", "tss", "tdls", "ntss", "fss", "ds", "hexbs", "epzs", "umh"] = "esa",
    block_size: Literal[8, 16, 32, 64] = 16,
    search_range: Annotated[int, Field(ge=4, le=512)] = 7,
) -> Result:
    """FFmpeg's block matching, the filter `mestimate`. Each block takes the whole-pixel vector with the least sum of
    absolute differences, among those that its search tries.

    search: exhaustive (esa), three-step (tss), two-dimensional logarithmic (tdls), new three-step (ntss), four-step
        (fss), diamond (ds), hexagon (hexbs), enhanced predictive zonal (epzs) or uneven multi-hexagon (umh).
    block_size: the side of a block in pixels.
    search_range: how far it searches, in pixels.

    The defaults are FFmpeg's. It tries only vectors that stay inside the frame.
    """
    from av.filter import Graph

    frames = [_as_video(frame, time, block_size) for time, frame in enumerate((first, second))]
    graph = Graph()
    source = graph.add_buffer(
        width=frames[0].width, height=frames[0].height, format="yuv420p", time_base=Fraction(1, 25)
    )
    estimator = graph.add("mestimate", f"method={search}:mb_size={block_size}:search_param={search_range}")
    graph.link_nodes(source, estimator, graph.add("buffersink")).configure()
    for frame in frames:
        graph.push(frame)
    return _result(vectors_of(graph.pull(), towards=1, whole=True), first.shape, {"subpixel": 1})


def _partition_bits(blocks: Array) -> float:
    """What `variable-h264` pays for the same partitions: 1 bit for a whole macroblock, 3 for halves, 9 for quarters."""
    areas = blocks[:, 2] * blocks[:, 3]
    return float(np.select([areas == 256, areas == 128], [1, 3 / 2], 9 / 4).sum())


def _as_video(frame: Array, time: int, block: int) -> Any:
    """In whole blocks, at least two each way, with the edge repeated and no colour."""
    import av

    luma = np.pad(padded_bytes(frame, 0), [(0, max(-side % block, 2 * block - side)) for side in frame.shape], "edge")
    video = av.VideoFrame.from_ndarray(np.vstack([luma, np.full_like(luma[::2], 128)]), "yuv420p")
    video.pts, video.time_base = time, Fraction(1, 25)
    return video


def _result(blocks: Array, shape: tuple[int, ...], counters: dict[str, Any]) -> Result:
    """With the blocks cut to the frame, in raster order."""
    blocks = blocks[(blocks[:, :2] < shape[::-1]).all(axis=1)].astype(np.float32)
    blocks[:, 2:4] = np.minimum(blocks[:, 2:4], shape[::-1] - blocks[:, :2])
    blocks = blocks[np.lexsort((blocks[:, 0], blocks[:, 1]))]
    return Result(block_flow(blocks, shape), counters, blocks)
