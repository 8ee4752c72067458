"""Evening out the light in a frame."""

import numpy as np

from pelbench.core.types import Array
from pelbench.imaging.pyramid import blur

_NOISE_VARIANCE = 4  # so that a flat area's noise is not raised to full contrast


def standardised(frame: Array, sigma: float) -> Array:
    """An (H, W) frame less its local mean, over its local standard deviation. `sigma` is the Gaussian window's."""
    detail = frame - blur(frame, sigma)
    return detail / np.sqrt(blur(detail * detail, sigma) + _NOISE_VARIANCE)


def normalised(frame: Array, sigma: float = 8) -> Array:
    """A grey or RGB frame whose local mean is 128, and whose local standard deviation is near 32."""
    if frame.ndim == 3:
        return np.dstack([normalised(frame[..., channel], sigma) for channel in range(frame.shape[2])])
    return (128 + 32 * standardised(frame.astype(np.float32), sigma)).clip(0, 255)
