import sys

import numpy as np
from PIL import Image

np.save(sys.argv[3], np.full((*np.asarray(Image.open(sys.argv[1])).shape, 2), (2.0, 0)))
