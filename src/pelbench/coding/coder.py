"""Closed-loop coding of 8-bit luma with any method's motion.

The coder "dpcm" is Dufaux and Moscheni's (section IV-E), and "transform" codes the residual by an 8x8 DCT. A stream is
its coder's magic bytes, then packets: the frames' size and the step, one for each frame, and an empty one.
"""

import os
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pelbench.coding import dct_blocks, syntax
from pelbench.coding.arithmetic import DECODING, POSITION, finish, new_coder, new_models
from pelbench.coding.blocks import as_blocks, block_flow, block_grid
from pelbench.coding.compensation import decibels, filter_of, luma_bytes, mean_decibels, predict, squared_error
from pelbench.coding.stream import PACKET, Writer, read_packets
from pelbench.coding.syntax import code_blocks
from pelbench.coding.transform import STEP_PER_WEIGHT, STEPS
from pelbench.coding.vectors import cell_side, empty_field, whole_steps
from pelbench.core.arrays import as_flow, as_frame
from pelbench.core.estimation import estimate, load_method
from pelbench.core.files import replacing
from pelbench.core.types import Array, Result
from pelbench.engine.variants import find_method
from pelbench.errors import InputError, check_names
from pelbench.imaging.levels import overshoots, rescaled, survey, unusual_levels
from pelbench.imaging.subpel import FILTER_CODES

MOTION = struct.Struct("<BBH")  # sub-pixel steps, filter taps, cell side
LARGEST_SIDE = 16384


class Coder(NamedTuple):
    magic: bytes
    header: struct.Struct  # width, height, step
    step_unit: int  # the header counts the step in this many parts of a grey level
    usual_steps: tuple[float, ...]  # for a rate-distortion curve
    models: int
    code_picture: Callable[[Array, Array, Any, Array, Array | None], Array]


CODERS = {
    "dpcm": Coder(b"PELDPCM1", struct.Struct("<HHB"), 1, (6, 10, 16, 26), syntax.MODELS, syntax.code_picture),
    "transform": Coder(
        b"PELDCT01", struct.Struct("<HHH"), dct_blocks.STEP_UNIT, STEPS, dct_blocks.MODELS, dct_blocks.code_picture
    ),
}


class CodedFrame(NamedTuple):
    data: bytes
    rebuilt: Array  # what the decoder shows
    motion_bits: int  # of the partition and the vectors, to the byte
    psnr: float

    @property
    def bits(self) -> int:
        """Of its whole packet."""
        return 8 * (PACKET.size + len(self.data))


class RatePoint(NamedTuple):
    """One run of the coder. The rates and the PSNR are means over the predicted frames, so without the first.

    A frame that is rebuilt exactly has no PSNR, and is left out of that mean. If all are, it is infinite.
    """

    step: float
    frames: int
    bytes: int  # of the whole stream
    bits_per_pixel: float
    motion_bits_per_pixel: float
    psnr: float


def encode(
    frames: Iterable[Any],
    method: str = "block-matching",
    parameters: dict[str, Any] | None = None,
    *,
    step: float = 8,
    coder: str = "dpcm",
    output: str | Path | None = None,
    on_frame: Callable[[CodedFrame], None] | None = None,
) -> RatePoint:
    """Code a clip with a method's motion, and measure its rate and its quality.

    Parameters
    ----------
    frames : iterable of array_like, shape (H, W) or (H, W, 3)
        Two or more frames. Only their brightness is coded.
    method : str
        The name of the method, or of the variant, that estimates the motion.
    parameters : dict, optional
        Its parameters.
    step : float
        The quantiser's step: larger gives fewer bits and a worse picture. For "dpcm" it is whole, and 1 is lossless.
    coder : {"dpcm", "transform"}
        "dpcm" quantises each pixel's error of prediction, and "transform" the error's cosine transform.
    output : str or Path, optional
        Where to save the stream, for `decode`.
    on_frame : callable, optional
        Called for each coded frame, with its `bits`, `motion_bits`, `psnr` and `rebuilt` picture.

    Returns
    -------
    RatePoint
        With `bits_per_pixel`, `motion_bits_per_pixel` and `psnr`, as means over all frames but the first.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.coder import encode
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> clip = [scene[:, left : left + 64] for left in range(3)]  # a pan
    >>> encode(clip, "diamond").bits_per_pixel < encode(clip, "zero").bits_per_pixel
    True
    """
    kind = _checked(coder, step)
    count, totals, psnrs = 0, np.zeros(2), []
    target = replacing(Path(output)) if output else nullcontext(os.devnull)
    with target as path, open(path, "wb") as file:
        stream = Writer(file, kind.magic)
        for count, coded in enumerate(encode_frames(frames, method, parameters, step=step, coder=coder), 1):
            if count == 1:
                stream.send(kind.header.pack(*coded.rebuilt.shape[::-1], round(step * kind.step_unit)))
            else:
                pixels = coded.rebuilt.size
                totals += coded.bits / pixels, coded.motion_bits / pixels
                psnrs.append(coded.psnr)
            stream.send(coded.data)
            if on_frame:
                on_frame(coded)
        if count < 2:
            raise InputError(f"coding needs at least two frames, not {count}")
        stream.send(b"")
    rate, motion_rate = (totals / (count - 1)).tolist()
    return RatePoint(step, count, stream.size, rate, motion_rate, mean_decibels(psnrs))


def encode_frames(
    frames: Iterable[Any],
    method: str = "block-matching",
    parameters: dict[str, Any] | None = None,
    *,
    step: float = 8,
    coder: str = "dpcm",
) -> Iterator[CodedFrame]:
    """Code frames one at a time. Motion is estimated from each to the rebuilt one before it."""
    kind, (plugin, settings) = _checked(coder, step), find_method(method, parameters or {})
    if coder == "transform":
        settings = _with_weight(plugin, settings, step)
    motion_models, models, reference, result = new_models(syntax.MODELS), new_models(kind.models), None, None
    for given in _on_one_scale(frames):
        (frame,) = luma_bytes(given)
        if not 0 < min(frame.shape) <= max(frame.shape) <= LARGEST_SIDE:
            raise InputError(f"the coder takes sides from 1 to {LARGEST_SIDE}, not the shape {frame.shape}")
        buffer = np.empty(64 * frame.size + 4096, np.uint8)  # only the part written is ever touched
        writer = new_coder(buffer, decoding=False)
        head, motion_bits, prediction = b"", 0, None
        if reference is not None:
            result = estimate(frame, reference, plugin, previous=result, **settings)
            sent = as_blocks(result) if coder == "transform" else result
            steps = int(sent.counters.get("subpixel", 4))
            blocks = _blocks_to_send(sent, steps)
            head = MOTION.pack(steps, FILTER_CODES[filter_of(sent)], cell_side(blocks, frame.shape))
            prediction = _code_motion(writer, motion_models, head, blocks, reference)
            if prediction is None:
                raise InputError(f"the blocks of {method} do not tile the frame")
            motion_bits = 8 * (len(head) + int(writer[POSITION]))
        rebuilt = kind.code_picture(writer, models, step, frame, prediction)
        reference = rebuilt.copy()
        yield CodedFrame(head + finish(writer, buffer), rebuilt, motion_bits, decibels(squared_error(frame, rebuilt)))


def _checked(coder: str, step: float) -> Coder:
    check_names("coder", [coder], CODERS)
    is_whole = coder == "dpcm"
    if not isinstance(step, int | np.integer if is_whole else Real) or not 1 <= step <= 255:
        raise InputError(f"the quantiser step must be a {'whole ' * is_whole}number from 1 to 255, not {step!r}")
    return CODERS[coder]


def _with_weight(plugin: str, settings: dict[str, Any], step: float) -> dict[str, Any]:
    """A block method that weighs its vectors' bits gets the lambda that suits the step, unless its own is set."""
    values = load_method(plugin, settings)[1]
    if "weight" in values and values.get("criterion") in ("rate-distortion", "coded"):
        return {"weight": step / STEP_PER_WEIGHT} | settings
    return settings


def _on_one_scale(frames: Iterable[Any]) -> Iterator[Any]:
    """That of the whole clip, or of its first frame where it comes as a stream."""
    is_stream = isinstance(frames, Iterator)
    levels = None
    for number, frame in enumerate(map(as_frame, frames)):
        if frame.dtype != np.uint8 and frame.ndim > 1 and frame.size:
            if number == 0:
                levels = survey([frame]).levels if is_stream else unusual_levels(frames)
            if levels and overshoots(frame, levels):
                raise InputError(f"the clip's values began on a scale to {levels[1]:g}, but exceed it; give a list")
        yield rescaled(frame, levels)


def decode(path: str | Path) -> Iterator[Array]:
    """The frames that the encoder rebuilt, from its stream alone.

    Parameters
    ----------
    path : str or Path
        The `output` of `encode`.

    Returns
    -------
    iterator of ndarray, shape (H, W)
        Each frame's brightness, as uint8.

    Examples
    --------
    >>> import numpy as np, pelbench
    >>> from pelbench.coding.coder import decode
    >>> from pelbench.coding.coder import encode
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> clip = [scene[:, left : left + 64] for left in range(3)]  # a pan
    >>> point = encode(clip, step=1, output="pan.pel")
    >>> np.array_equal(list(decode("pan.pel")), clip)
    True
    """
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with file:
        kinds = {each.magic: each for each in CODERS.values()}
        kind = kinds.get(file.read(8))
        if kind is None:
            expected = b" or ".join(kinds).decode()
            raise InputError(f"{path} is not a stream of pelbench's coder: it does not begin with {expected}")
        packets = read_packets(file, path)
        header = next(packets, b"")
        width, height, parts = kind.header.unpack(header) if len(header) == kind.header.size else (0, 0, 0)
        if not (parts and 0 < min(width, height) <= max(width, height) <= LARGEST_SIDE):
            raise InputError(f"{path} is damaged: its header is not valid")
        motion_models, models = new_models(syntax.MODELS), new_models(kind.models)
        unknown, blocks, reference = np.zeros((height, width), np.uint8), np.zeros((height * width, 6), np.int64), None
        for number, data in enumerate(packets):
            buffer = np.frombuffer(data, np.uint8)[0 if reference is None else MOTION.size :]
            reader, prediction = new_coder(buffer, decoding=True), None
            if reference is not None:
                prediction = _code_motion(reader, motion_models, data[: MOTION.size], blocks, reference)
                if prediction is None:
                    raise InputError(f"{path} is damaged: the motion of frame {number} is not valid")
            reference = kind.code_picture(reader, models, parts / kind.step_unit, unknown, prediction)
            yield reference.copy()


def _blocks_to_send(result: Result, steps: int) -> Array:
    """int64 blocks in raster order. A dense field is blocks of one pixel, or a single block if it is uniform."""
    if result.blocks is not None:
        blocks = np.hstack([result.blocks[:, :4].astype(np.int64), whole_steps(result.blocks[:, 4:], steps)])
        return blocks[np.lexsort((blocks[:, 0], blocks[:, 1]))]
    vectors = whole_steps(as_flow(result), steps).reshape(-1, 2)
    areas = block_grid(result.flow.shape, LARGEST_SIDE if (vectors == vectors[0]).all() else 1)
    return np.hstack([areas, vectors[: len(areas)]])


def _code_motion(coder: Array, models: Array, head: bytes, blocks: Array, reference: Array) -> Array | None:
    """Code the blocks and return their prediction, or None if they are not valid."""
    steps, taps, cell = MOTION.unpack(head) if len(head) == MOTION.size else (0, 0, 0)
    if not steps or not cell or taps not in FILTER_CODES.values():
        return None
    height, width = shape = reference.shape
    count = code_blocks(coder, models, blocks, empty_field(shape, cell), cell, np.zeros(width, np.int64), height)
    if count < 0 or (count < len(blocks) and not coder[DECODING]):
        return None
    flow = block_flow(blocks[:count] / (1, 1, 1, 1, steps, steps), shape)
    return predict(reference, Result(flow, {"filter_taps": taps}))
