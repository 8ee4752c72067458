"""Any block method's vectors, made dense by EpicFlow's interpolator."""

from typing import Any

import numpy as np
from pydantic import PositiveInt

from pelbench import method
from pelbench.core.types import Array
from pelbench.errors import InputError
from pelbench.imaging.pyramid import as_flow, planes

from ..global_motion.source import Source, check_source, source_flow
from ..optical_flow.constraint import Weight
from .epic import edges, interpolate, saliency

LEAST_SALIENCY = 0.15  # grey levels a pixel


@method(
    label="Blocks + EpicFlow",
    family="optical-flow",
    paper="revaud2015",
    colour=True,
    check=check_source,
    exempt={"subpixel": "its vectors are as fine as the block method's"},
    tune={"normalise": [False, True], "neighbours": (5, 100), "falloff": (0.1, 3.0)},
)
def epic_blocks(
    first: Array,
    second: Array,
    *,
    field: Source = "hierarchical-block",
    field_parameters: dict[str, Any] | None = None,
    neighbours: PositiveInt = 25,
    falloff: Weight = 0.8,
) -> Array:
    """Block matching, turned into a vector for every pixel by the interpolation of EpicFlow (Revaud et al. 2015), which
    avoids mixing vectors across the picture's edges.

    field: the name of the block method. Each of its vectors counts as a match at the block's centre.
    field_parameters: the parameters of that method.
    neighbours: how many nearby matches each local affine motion is fitted to.
    falloff: how fast a match's weight falls with the distance and the edges in between.

    The interpolator is `cpm-flow`'s, with weights that are not squared. It drops blocks whose saliency is under 0.15
    grey levels. EpicFlow's refinement is left out.
    """
    blocks = source_flow(first, second, field, field_parameters).blocks
    if blocks is None:
        raise InputError(f"field: {field} gives no blocks")
    blocks = blocks[~np.isnan(blocks).any(axis=1)]
    centres = (blocks[:, :2] + blocks[:, 2:4] // 2).astype(np.int64).clip(0, (first.shape[1] - 1, first.shape[0] - 1))
    channels = planes(np.moveaxis(first, 2, 0))
    kept = saliency(channels.mean(axis=0, keepdims=True))[centres[:, 1], centres[:, 0]] >= LEAST_SALIENCY
    return as_flow(interpolate(falloff * edges(channels), centres[kept], blocks[kept, 4:], neighbours, power=1))
