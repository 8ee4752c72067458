"""A user's own frames, with or without true flow."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from pelbench import InputError, Pair, Sequence, dataset
from pelbench.formats.clips import Clip, clips_in
from pelbench.formats.flow import Encoding
from pelbench.formats.frames import Reading
from pelbench.formats.images import read_scored_pixels
from pelbench.formats.recognising import Match, Split, request_of

from .listing import LONGEST_SEQUENCE, Direction, read_truth, sequence_name, shards


@dataset
def frames(
    *,
    path: str | Path,
    first: str | None = None,
    second: str | None = None,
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
    describe PATH` shows what is found there, and a folder that is not clear is refused with the line to write.

    path: a video, Y4M or raw YUV file, or a folder.
    first: a template for the frames' names below `path`, such as `{scene}/f{frame}.png`. A known layout needs none.
    second: a template for the second frame of each pair, if the files are separate pairs.
    truth: a template for the true flows, disparities or homographies; or a folder of flows, a file, or false to use
        none. A known layout has its own.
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
    scenes: where a folder's scenes end, without `first`. `auto` refuses what is not clear, `one` joins a folder's files
        into one scene, `numbered` takes each series as a scene, and `pairs` starts one after every second frame.
    match: how true flows are matched to frames: by the `number` in their names, or in `order`. `auto` goes by number,
        but refuses flows that may be counted another way.
    encoding: how a true flow in a PNG is stored. If it is not given, KITTI's way is assumed.
    longest: a sequence with more pairs than this is split into parts that can run as separate jobs. null never splits.
    direction: `forward` finds the flow to the next frame, and `backward` to the one before. By default it is forward
        with ground truth, and backward without.
    """
    path = Path(path).expanduser().absolute()
    reading = Reading("rgb" if colour else "luma", size, pixel_format, bits, levels, channel)
    clips = clips_in(path, reading, request_of(path, first, second, truth, scenes, match, pattern))
    sequences: list[Sequence] = []
    for clip in clips:
        name = sequence_name(clip.name or (path.name if path.is_dir() else path.stem))
        left = None if count is None else count - sum(each.length for each in sequences)
        if clip.truth:
            _check_truth(step, direction)
        starts = [index for index in range(start, len(clip.frames), step) if _is_pair(clip, index, step)]
        starts = [index for index in starts if index in clip.truth or not clip.truth]
        is_backward = direction == "backward" or not (direction or clip.truth)
        for part, chosen in shards(name, len(starts[:left]), longest):
            sequence = _sequence(part, clip, starts[chosen], step, is_backward, encoding)
            sequences.append(replace(sequence, whole=name))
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


def _check_truth(step: int, direction: Direction | None) -> None:
    if step != 1:
        raise InputError(f"frames: the truth leads from each frame to the next, so step must be 1, not {step}")
    if direction == "backward":
        raise InputError("frames: the truth leads forward, so `direction: backward` needs `truth: false`")


def _is_pair(clip: Clip, index: int, step: int) -> bool:
    """Whether this frame and the one `step` later are there, without a gap between them."""
    return 0 <= index < len(clip.frames) - step and clip.frames.gaps.isdisjoint(range(index, index + step))


def _sequence(
    name: str, clip: Clip, starts: list[int], step: int, is_backward: bool, encoding: Encoding | None
) -> Sequence:
    """`starts` has each pair's earlier frame."""

    def neighbours(index: int) -> tuple[list[int], list[int]]:
        before = [index - step] if _is_pair(clip, index - step, step) else []
        after = [index + 2 * step] if _is_pair(clip, index + step, step) else []
        return before, after

    def pairs() -> Iterator[Pair]:
        read = lru_cache(4)(clip.frames.__getitem__)
        for index in starts:
            earlier, later = neighbours(index)
            before, first, second = tuple(map(read, earlier)), read(index), read(index + step)
            after = tuple(map(read, later))
            if is_backward:
                yield Pair(second, first, before=after, after=before)
            else:
                file = clip.truth.get(index)
                truth = read_truth(file, first, encoding) if file else None
                yield Pair(first, second, truth, before=before, after=after)

    used = {each for index in starts for group in ([index, index + step], *neighbours(index)) for each in group}
    return Sequence(
        name,
        pairs,
        clip.frames.files_behind(sorted(used)),
        tuple(clip.truth[index] for index in starts if clip.truth),
        length=len(starts),
        positions=tuple((index + step, index) if is_backward else (index, index + step) for index in starts),
        numbers=clip.numbers if min(clip.numbers, default=0) >= 0 else (),
    )
