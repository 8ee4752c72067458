"""Dufaux and Moscheni's coder (section IV-E): closed-loop interframe DPCM of 8-bit luma.

A stream is MAGIC, then packets: the frames' size and the step, one for each frame, and an empty one. A packet is its
length, a CRC-32 that runs on from the last packet's, and its bytes.
"""

import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from pelbench.arrays import as_flow, as_frame
from pelbench.coding.arithmetic import DECODING, POSITION, finish, new_coder, new_models
from pelbench.coding.blocks import block_flow, block_grid
from pelbench.coding.compensation import decibels, filter_of, luma_bytes, mean_decibels, predict, squared_error
from pelbench.coding.syntax import MODELS, code_blocks, code_intra, code_residual
from pelbench.coding.vectors import cell_side, empty_field, whole_steps
from pelbench.errors import InputError
from pelbench.estimation import estimate
from pelbench.files import replacing
from pelbench.imaging.colour import float_white, warn_of_odd_scale
from pelbench.imaging.subpel import FILTER_CODES
from pelbench.types import Array, Result

MAGIC = b"PELDPCM1"
PACKET = struct.Struct("<II")  # length, checksum
SEQUENCE = struct.Struct("<HHB")  # width, height, step
MOTION = struct.Struct("<BBH")  # sub-pixel steps, filter taps, cell side
LARGEST_SIDE = 16384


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

    step: int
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
    step: int = 8,
    output: str | Path | None = None,
    on_frame: Callable[[CodedFrame], None] | None = None,
) -> RatePoint:
    """Code a clip with a method's motion and the quantiser `step`, of which 1 is lossless; save it as `output`."""
    count, checksum, size, totals = 0, 0, len(MAGIC), np.zeros(2)
    psnrs = []
    with ExitStack() as stack:
        file = stack.enter_context(stack.enter_context(replacing(Path(output))).open("wb")) if output else None

        def send(data: bytes) -> None:
            nonlocal checksum, size
            checksum, size = zlib.crc32(data, checksum), size + PACKET.size + len(data)
            if file:
                file.write(PACKET.pack(len(data), checksum) + data)

        if file:
            file.write(MAGIC)
        for count, coded in enumerate(encode_frames(frames, method, parameters, step=step), 1):
            if count == 1:
                send(SEQUENCE.pack(*coded.rebuilt.shape[::-1], step))
            else:
                pixels = coded.rebuilt.size
                totals += coded.bits / pixels, coded.motion_bits / pixels
                psnrs.append(coded.psnr)
            send(coded.data)
            if on_frame:
                on_frame(coded)
        if count < 2:
            raise InputError(f"coding needs at least two frames, not {count}")
        send(b"")
    rate, motion_rate = (totals / (count - 1)).tolist()
    return RatePoint(step, count, size, rate, motion_rate, mean_decibels(psnrs))


def encode_frames(
    frames: Iterable[Any], method: str = "block-matching", parameters: dict[str, Any] | None = None, *, step: int = 8
) -> Iterator[CodedFrame]:
    """Code frames one at a time. Motion is estimated from each to the rebuilt one before it."""
    if not isinstance(step, int | np.integer) or not 1 <= step <= 255:
        raise InputError(f"the quantiser step must be a whole number from 1 to 255, not {step!r}")
    models, reference, result = new_models(MODELS), None, None
    for given in _on_one_scale(frames):
        (frame,) = luma_bytes(given)
        if not 0 < min(frame.shape) <= max(frame.shape) <= LARGEST_SIDE:
            raise InputError(f"the coder takes sides from 1 to {LARGEST_SIDE}, not the shape {frame.shape}")
        buffer = np.empty(64 * frame.size + 1024, np.uint8)  # only the part written is ever touched
        coder = new_coder(buffer, decoding=False)
        if reference is None:
            head, motion_bits, rebuilt = b"", 0, np.empty_like(frame)
            code_intra(coder, models, step, frame, rebuilt)
        else:
            result = estimate(frame, reference, method, previous=result, **parameters or {})
            steps = int(result.counters.get("subpixel", 4))
            blocks = _blocks_to_send(result, steps)
            head = MOTION.pack(steps, FILTER_CODES[filter_of(result)], cell_side(blocks, frame.shape))
            if (prediction := _code_motion(coder, models, head, blocks, reference)) is None:
                raise InputError(f"the blocks of {method} do not tile the frame")
            motion_bits, rebuilt = 8 * (len(head) + int(coder[POSITION])), prediction
            code_residual(coder, models, step, frame, rebuilt)
        reference = rebuilt.copy()
        yield CodedFrame(head + finish(coder, buffer), rebuilt, motion_bits, decibels(squared_error(frame, rebuilt)))


def _on_one_scale(frames: Iterable[Any]) -> Iterator[Any]:
    """Floats have the scale of the whole clip, or of its first frame where it comes as a stream."""
    white, is_whole = 0, isinstance(frames, list | tuple | np.ndarray)
    for number, frame in enumerate(map(as_frame, frames)):
        if number == 0:
            warn_of_odd_scale(frames if is_whole else [frame])
        if frame.dtype.kind == "f" and frame.size:
            white = white or float_white(frames if is_whole else [frame])
            if float_white([frame]) > white:
                raise InputError("the clip's floats began on a scale of 0 to 1, but now exceed 2; give uint8 frames")
            frame = frame / white if float_white([frame]) < white else frame
        yield frame


def decode(path: str | Path) -> Iterator[Array]:
    """The frames that the encoder rebuilt, from its stream alone."""
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with file:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path} is not a stream of pelbench's coder: it does not begin with {MAGIC.decode()}")
        packets = _packets(file, path)
        header = next(packets, b"")
        width, height, step = SEQUENCE.unpack(header) if len(header) == SEQUENCE.size else (0, 0, 0)
        if not (step and 0 < min(width, height) <= max(width, height) <= LARGEST_SIDE):
            raise InputError(f"{path} is damaged: its header is not valid")
        models, unknown = new_models(MODELS), np.zeros((height, width), np.uint8)
        blocks, reference = np.zeros((height * width, 6), np.int64), None
        for number, data in enumerate(packets):
            buffer = np.frombuffer(data, np.uint8)[0 if reference is None else MOTION.size :]
            coder = new_coder(buffer, decoding=True)
            if reference is None:
                reference = np.empty_like(unknown)
                code_intra(coder, models, step, unknown, reference)
            elif (reference := _code_motion(coder, models, data[: MOTION.size], blocks, reference)) is None:
                raise InputError(f"{path} is damaged: the motion of frame {number} is not valid")
            else:
                code_residual(coder, models, step, unknown, reference)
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


def _packets(file: BinaryIO, path: str | Path) -> Iterator[bytes]:
    checksum, size = 0, Path(path).stat().st_size
    while True:
        start, head = file.tell(), file.read(PACKET.size)
        if len(head) < PACKET.size or PACKET.unpack(head)[0] > size - file.tell():
            raise InputError(f"{path} is cut short: the packet at byte {start} is not complete")
        length, expected = PACKET.unpack(head)
        data = file.read(length)
        if (checksum := zlib.crc32(data, checksum)) != expected:
            raise InputError(f"{path} is damaged: the packet at byte {start} fails its checksum")
        if not data:
            break
        yield data
    if file.tell() < size:
        raise InputError(f"{path} goes on for {size - file.tell()} bytes after the stream's end")
