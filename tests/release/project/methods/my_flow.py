import numpy as np

from pelbench import method

from .helper import filled


@method
def my_flow(first, second, *, shift: float = 0.0):
    """Everything moves `shift` pixels to the right."""
    return filled(np.zeros((*first.shape, 2)), shift)


@method
def broken(first, second):
    raise KeyError("on purpose")
