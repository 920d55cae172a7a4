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

# A bin that is still being added to. The tag stands for its value and part, and is never 0.
SLOT = np.dtype([("tag", "i8"), ("weight", "f8"), ("value", "f8"), ("part", "i8")])

ROUNDED = 8  # bits of a value's fraction; rounding to them changes it by at most 2^-9, or 0.2%
NO_HISTOGRAM = -1  # in place of a number of bits

# A table of counts has a row for each part. Its columns are zero, then all that it has no column
# for, then the rounded values from 2^-24 to 2^24: column c has the leading bits c + LOWEST.
ZERO, ELSEWHERE, COLUMNS = 0, 1, 48 << ROUNDED
DROPPED, LOWEST = 52 - ROUNDED, (1023 - 24) << ROUNDED

# What the kernel notes of the values that it has in hand. Rows a power of two apart would contend
# for the same lines of the processor's cache.
STRIDE = 128
SCRATCH = np.dtype(
    [(name, "f8", STRIDE + 8) for name in ("count", "first", "second")]
    + [("column", "u4", STRIDE)],
    align=True,
)
