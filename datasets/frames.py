"""A user's own frames, with or without true flow."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from pelbench import InputError, Pair, Sequence, dataset
from pelbench.formats.flow import Encoding, encoding_of
from pelbench.formats.frames import Reading
from pelbench.formats.images import read_scored_pixels
from pelbench.formats.layout import Clip, clips_in
from pelbench.formats.pairing import Match
from pelbench.formats.scenes import Split

from .listing import (
    LONGEST_SEQUENCE,
    Direction,
    positions_of,
    predicted_frames,
    prediction_pairs,
    read_truth,
    sequence_name,
    shards,
)


@dataset
def frames(
    *,
    path: str | Path,
    truth: Literal[False] | str | Path | None = None,
    mask: str | Path | None = None,
    step: PositiveInt = 1,
    count: PositiveInt | None = None,
    start: NonNegativeInt = 0,
    colour: bool = False,
    size: tuple[PositiveInt, PositiveInt] | None = None,
    pixel_format: str | None = None,
    bits: Annotated[int, Field(ge=1, le=16)] | None = None,
    levels: tuple[float, float] | None = None,
    channel: NonNegativeInt | None = None,
    pattern: str | None = None,
    scenes: Split = "auto",
    match: Match = "auto",
    encoding: Encoding | None = None,
    longest: PositiveInt | None = LONGEST_SEQUENCE,
    direction: Direction | None = None,
) -> list[Sequence]:
    """Your own video, folder of images or unpacked dataset, with or without ground truth.

    Each scene becomes a sequence. Pairs without ground truth are scored by prediction, as in `clips`. `pelbench
    describe PATH` shows what is found there, and which parameter changes each guess.

    path: a video, Y4M or raw YUV file, or a folder.
    truth: a folder of true flows, each from one frame to the next, or false to use none. By default they are looked for
        near the frames.
    mask: an image of the frames' size that is black where nothing is to be scored.
    step: how many frames lie from one frame of a pair to the other. With ground truth it must be 1.
    count: the most pairs to take, over all scenes. By default all are taken.
    start: the position of the first frame to use in each scene, counted from 0.
    colour: give RGB frames instead of luma (brightness) alone.
    size: [width, height] of raw YUV frames, if the file's name does not say.
    pixel_format: the layout of raw YUV, such as yuv422p10le, if the file's name does not say.
    bits: how many bits of a 16-bit sample the camera uses, such as 12 for values from 0 to 4095.
    levels: [black, white], the stored values that stand for black and for white.
    channel: which plane to read, counted from 0, in a TIFF that has several for each frame.
    pattern: read only the files whose names match, such as `*_left.png`.
    scenes: where a folder's scenes end. `auto` goes by the names, `one` joins a series into one scene, `numbered`
        starts a scene at each new leading number, and `pairs` after every second frame.
    match: how true flows are matched to frames: by the `number` in their names, or in `order`. `auto` tries numbers
        first.
    encoding: how a true flow in a PNG is stored. If it is not given, KITTI's way is assumed.
    longest: a sequence with more pairs than this is split into parts that can run as separate jobs. null never splits.
    direction: `forward` finds the flow to the next frame, and `backward` to the one before. By default it is forward
        with ground truth, and backward without.
    """
    path = Path(path).expanduser().absolute()
    reading = Reading("rgb" if colour else "luma", size, pixel_format, bits, levels, channel)
    flows = Path(truth).expanduser().absolute() if isinstance(truth, str | Path) else truth
    clips = clips_in(path, reading, truth=flows, split=scenes, match=match, pattern=pattern)
    sequences: list[Sequence] = []
    for clip in clips:
        name = sequence_name(clip.name or (path.name if path.is_dir() else path.stem))
        left = None if count is None else count - sum(each.length for each in sequences)
        if clip.truth and step != 1:
            raise InputError(f"frames: the truth leads from each frame to the next, so step must be 1, not {step}")
        if clip.truth and direction == "backward":
            raise InputError("frames: the truth leads forward, so `direction: backward` needs `truth: false`")
        if clip.truth:
            chosen = [index for index in clip.truth if index >= start][:left]
            sequences += _with_truth(
                name, clip, chosen, encoding_of(next(iter(clip.truth.values())), encoding), longest
            )
        else:
            predicted = predicted_frames(len(clip.frames), start, step, left)
            sequences += _predicted(name, clip, predicted, direction or "backward", longest)
    if not sequences:
        length = max((len(clip.frames) for clip in clips), default=1)
        raise InputError(f"{path}: no pair in its {length} frame(s) with start={start} and step={step}")
    if mask is not None:
        sequences = [_masked(each, Path(mask).expanduser().absolute()) for each in sequences]
    pixels = clips[0].frames.pixels
    return [replace(each, pixels=pixels) for each in sequences]


def _masked(sequence: Sequence, mask: Path) -> Sequence:
    if not mask.is_file():
        raise InputError(f"frames: the mask {mask} is no file")

    def pairs() -> Iterator[Pair]:
        read = lru_cache(1)(partial(read_scored_pixels, mask))
        return (replace(pair, mask=read(pair.first.shape)) for pair in sequence.pairs())

    return replace(sequence, pairs=pairs, truth_files=(*sequence.truth_files, mask))


def _predicted(
    name: str, clip: Clip, predicted: range, direction: Direction, longest: int | None
) -> Iterator[Sequence]:
    frames, length, step = clip.frames, len(clip.frames), predicted.step
    for part, chosen in shards(name, len(predicted), longest):
        own = predicted[chosen]
        used = range(max(own[0] - 2 * step, own[0] % step), min(own[-1] + step + 1, length), step)
        pairs = partial(prediction_pairs, frames.__getitem__, length, own, direction)
        sequence = Sequence(part, pairs, frames.files_behind(used), length=len(own), whole=name)
        yield replace(sequence, positions=positions_of(own, direction), numbers=clip.numbers)


def _with_truth(
    name: str, clip: Clip, indices: list[int], encoding: Encoding, longest: int | None
) -> Iterator[Sequence]:
    def pairs(own: list[int]) -> Iterator[Pair]:
        read, joined = lru_cache(4)(clip.frames.__getitem__), set(range(len(clip.frames) - 1)) - set(clip.gaps)
        for index in own:
            before = (read(index - 1),) if index - 1 in joined else ()
            first, second = read(index), read(index + 1)
            after = (read(index + 2),) if index + 1 in joined else ()
            yield Pair(first, second, read_truth(clip.truth[index], first, encoding), before=before, after=after)

    for part, chosen in shards(name, len(indices), longest):
        own = indices[chosen]
        files = clip.frames.files_behind(range(max(own[0] - 1, 0), min(own[-1] + 3, len(clip.frames))))
        truths = tuple(clip.truth[index] for index in own)
        sequence = Sequence(part, partial(pairs, own), files, truths, length=len(own), whole=name)
        yield replace(sequence, positions=tuple((index, index + 1) for index in own), numbers=clip.numbers)
