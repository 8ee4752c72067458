"""The parts from which a method of motion estimation is built.

An *image* is an array of the shape (H, W), or (H, W, C) with its channels last. A *flow* has the shape (H, W, 2): a
vector (u, v) at each pixel, with u to the right and v down. Results are float32. Outside an image, its nearest edge
pixel is repeated.

Most methods need only `pyramid`, `coarse_to_fine`, `warp`, `gradient`, `blur` and `median`. `bilinear` and `bicubic`
read one point inside a compiled loop, and `report_iteration` shows a method's progress. The rest each serve one family.
"""

from pelbench.coding.vectors import side_bits
from pelbench.imaging.iterations import report_iteration
from pelbench.imaging.warp import bicubic, bilinear
from pelbench.kit.images import blur, coarse_to_fine, gradient, median, pyramid, warp
from pelbench.kit.scan import Sums, pel_recursion
from pelbench.kit.tiles import Areas, per_block
from pelbench.plugins.parameters import check_parameters

__all__ = [
    "Areas",
    "Sums",
    "bicubic",
    "bilinear",
    "blur",
    "check_parameters",
    "coarse_to_fine",
    "gradient",
    "median",
    "pel_recursion",
    "per_block",
    "pyramid",
    "report_iteration",
    "side_bits",
    "warp",
]
