"""Prediction that chooses, block by block, among several references: sections 9.1.2 and 9.3 of the survey.

Each function runs `block-matching` with the keywords that it does not use itself.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pelbench.coding.blocks import block_flow
from pelbench.coding.compensation import luma_bytes, predict
from pelbench.coding.trajectories import global_motion, homography_flow, trajectory_bits
from pelbench.coding.vectors import side_bits
from pelbench.core.estimation import estimate
from pelbench.core.types import Array, Result
from pelbench.errors import InputError

Warp = tuple[Array, int]


class Prediction(NamedTuple):
    """The predicted uint8 luma, the bits of its vectors, choices and global motion, and each block's choice."""

    frame: Array
    bits: float
    choices: Array


def multi_reference(frame: Any, references: Sequence[Any], **parameters: Any) -> Prediction:
    """Predict each block from the reference frame that matches it best, by the sum of absolute differences.

    Parameters
    ----------
    frame : array_like, shape (H, W) or (H, W, 3)
        The frame to predict. Only its brightness is used.
    references : sequence of array_like
        The frames to predict from, of the same size.
    **parameters
        Those of the method ``block-matching``.

    Returns
    -------
    Prediction
        The predicted `frame` as uint8, the `bits` of its motion, and each block's entry in `choices`:
        the index of its reference.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.references import multi_reference
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> set(multi_reference(scene, [255 - scene, scene]).choices.tolist())
    {1}
    """
    if not len(references):
        raise InputError("multi-reference prediction needs at least one reference")
    frame, *planes = luma_bytes(frame, *references)
    results, candidates = zip(*(_match(frame, plane, parameters) for plane in planes), strict=True)
    prediction, choices = _choose(frame, candidates, results[0])
    bits = sum(_bits_of(result, choices == index) for index, result in enumerate(results))
    return Prediction(prediction, bits + len(choices) * math.ceil(math.log2(len(planes))), choices)


def bidirectional(frame: Any, past: Any, future: Any, **parameters: Any) -> Prediction:
    """Predict each block from an earlier frame, a later one or the mean of the two, as a codec's B-frame does.

    Parameters
    ----------
    frame : array_like, shape (H, W) or (H, W, 3)
        The frame to predict. Only its brightness is used.
    past, future : array_like
        The earlier and the later frame, of the same size.
    **parameters
        Those of the method ``block-matching``.

    Returns
    -------
    Prediction
        The predicted `frame` as uint8, the `bits` of its motion, and each block's entry in `choices`:
        0 for the past, 1 for the future and 2 for the mean.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.references import bidirectional
    >>> scene = np.random.default_rng(0).integers(0, 256, (48, 80), np.uint8)
    >>> frame = scene // 2 + 20
    >>> set(bidirectional(frame, frame - 10, frame + 10).choices.tolist())  # a fade
    {2}
    """
    frame, past, future = luma_bytes(frame, past, future)
    (backward, earlier), (forward, later) = _match(frame, past, parameters), _match(frame, future, parameters)
    mean = ((earlier.astype(np.uint16) + later + 1) // 2).astype(np.uint8)
    prediction, choices = _choose(frame, [earlier, later, mean], backward)
    bits = _bits_of(backward, choices != 1) + _bits_of(forward, choices != 0) + 2 * len(choices)
    return Prediction(prediction, bits, choices)


def two_stage(
    frame: Any, reference: Any, *, points: int = 3, warp: Warp | None = None, **parameters: Any
) -> Prediction:
    """Predict by global motion first: blocks are matched in the reference, and in its copy warped by that motion.

    Parameters
    ----------
    frame : array_like, shape (H, W) or (H, W, 3)
        The frame to predict. Only its brightness is used.
    reference : array_like
        The frame to predict from, of the same size.
    points : int
        How many corners of the frame have their motion sent, from 1 for a shift to 4 for perspective.
    warp : tuple, optional
        What `warp_globally` gave for these frames, so that their global motion is not estimated again.
    **parameters
        Those of the method ``block-matching``.

    Returns
    -------
    Prediction
        The predicted `frame` as uint8, the `bits` of its motion, and each block's entry in `choices`:
        0 for the reference and 1 for its warped copy.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.references import two_stage
    >>> y, x = np.mgrid[:48, :80]
    >>> scene = (128 + 50 * np.sin(x / 5) + 50 * np.cos(x * y / 200)).astype(np.uint8)
    >>> prediction = two_stage(scene[:, 2:66], scene[:, :64])
    >>> np.array_equal(prediction.frame[:, :48], scene[:, 2:50])
    True
    """
    frame, reference = luma_bytes(frame, reference)
    warped, bits = warp or warp_globally(frame, reference, points)
    local = multi_reference(frame, [reference, warped], **parameters)
    return local._replace(bits=local.bits + bits)


def global_or_local(
    frame: Any, reference: Any, *, points: int = 3, quantiser: int = 8, warp: Warp | None = None, **parameters: Any
) -> Prediction:
    """Predict each block by its own vector or by the global motion, chosen as in MPEG-4.

    See Pesquet-Popescu, Cagnazzo and Dufaux, equations 77 and 78.

    Parameters
    ----------
    frame : array_like, shape (H, W) or (H, W, 3)
        The frame to predict. Only its brightness is used.
    reference : array_like
        The frame to predict from, of the same size.
    points : int
        How many corners of the frame have their motion sent, from 1 for a shift to 4 for perspective.
    quantiser : int
        MPEG-4's quantiser parameter. A larger one favours the global motion, which needs no vector for the block.
    warp : tuple, optional
        What `warp_globally` gave for these frames, so that their global motion is not estimated again.
    **parameters
        Those of the method ``block-matching``.

    Returns
    -------
    Prediction
        The predicted `frame` as uint8, the `bits` of its motion, and each block's entry in `choices`:
        0 for its own vector and 1 for the global motion.

    Examples
    --------
    >>> import numpy as np
    >>> from pelbench.coding.references import global_or_local
    >>> y, x = np.mgrid[:48, :80]
    >>> scene = (128 + 50 * np.sin(x / 5) + 50 * np.cos(x * y / 200)).astype(np.uint8)
    >>> set(global_or_local(scene, scene).choices.tolist())
    {1}
    """
    frame, reference = luma_bytes(frame, reference)
    warped, bits = warp or warp_globally(frame, reference, points)
    result, local = _match(frame, reference, parameters)
    assert result.blocks is not None
    pixels, still = result.blocks[:, 2] * result.blocks[:, 3], ~result.blocks[:, 4:].any(axis=1)
    bonus = np.where(still, 2 * (pixels / 2 + 1), pixels * quantiser / 64)
    prediction, choices = _choose(frame, [local, warped], result, np.stack([0 * bonus, bonus]))
    return Prediction(prediction, bits + _bits_of(result, choices == 0) + len(choices), choices)


def _match(frame: Array, reference: Array, parameters: dict[str, Any]) -> tuple[Result, Array]:
    result = estimate(frame, reference, "block-matching", **parameters)
    return result, predict(reference, result)


def warp_globally(frame: Array, reference: Array, points: int = 3) -> Warp:
    """The reference's luma warped onto the frame's by their global motion, and that motion's bits."""
    trajectories, homography, _ = global_motion(frame, reference, points)
    return predict(reference, Result(homography_flow(homography, frame.shape))), trajectory_bits(trajectories)


def _choose(frame: Array, candidates: Sequence[Array], grid: Result, bonus: Any = 0) -> tuple[Array, Array]:
    """The candidates' blocks of least SAD less `bonus`, put together, and each block's choice. The first wins a tie."""
    assert grid.blocks is not None
    stack, (x, y) = np.stack(candidates), grid.blocks[:, :2].astype(int).T
    errors = np.add.reduceat(np.add.reduceat(abs(stack.astype(np.int32) - frame), np.unique(y), 1), np.unique(x), 2)
    choices = (errors.reshape(len(stack), -1) - bonus).argmin(axis=0)
    by_pixel = block_flow(np.column_stack([grid.blocks[:, :4], choices, choices]), frame.shape)[..., 0].astype(int)
    return np.take_along_axis(stack, by_pixel[None], 0)[0], choices


def _bits_of(result: Result, sent: Array) -> float:
    assert result.blocks is not None
    return side_bits(replace(result, blocks=result.blocks[sent])) if sent.any() else 0.0
