import numpy as np

import pelbench


@pelbench.method
def lent(first, second):
    return np.ones((*first.shape, 2))
