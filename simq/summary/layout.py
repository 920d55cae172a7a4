"""The records that a summary is made of."""

import numpy as np

# For counts, `weight` is the time and `total` the number of events; the rest is unused.
SLICE = np.dtype(
    [
        ("weight", "f8"),  # observations, or time
        ("total", "f8"),  # of value * weight
        ("squares", "f8"),  # of (value - the slice's mean)^2 * weight
        ("least", "f8"),
        ("most", "f8"),
    ]
)

# A histogram is a bag of bins. It may hold a value twice, so two merge by concatenation.
BIN = np.dtype([("value", "f8"), ("weight", "f8"), ("part", "i8")])
