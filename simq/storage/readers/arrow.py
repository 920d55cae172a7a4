"""Converting between Arrow and NumPy through their buffers.

Arrow's own conversions import pandas if it is installed, which is slow.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simq.core.arrays import Flags
from simq.storage.readers.spelling import MISSING, PADDING


def to_numpy(array: pa.Array, dtype: type) -> NDArray[Any]:
    """A copy of the array as that type. The places of nulls hold no particular number."""
    if not len(array):
        return np.empty(0, dtype)
    array = pc.cast(array, pa.from_numpy_dtype(dtype), safe=False)
    whole: NDArray[Any] = np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))
    return whole[array.offset :].copy()


def flags(array: pa.Array) -> Flags:
    return to_numpy(array, np.uint8).view(np.bool_)


def matching(cells: pa.Array, pattern: str) -> Flags:
    """Which cells match the pattern whole, in either case."""
    return flags(pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True))


def take(array: pa.Array, places: NDArray[Any]) -> pa.Array:
    places = np.ascontiguousarray(places, np.int64)
    return array.take(pa.Array.from_buffers(pa.int64(), len(places), [None, pa.py_buffer(places)]))


def where(array: pa.Array, kept: Flags) -> pa.Array:
    if kept.all():
        return array
    bits = pa.py_buffer(np.packbits(kept, bitorder="little"))
    return array.filter(pa.Array.from_buffers(pa.bool_(), len(kept), [None, bits]))


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(
        len(texts), pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))
    )


def lines_of(chunk: str) -> pa.Array:
    """The lines of a chunk, without blanks at their ends."""
    lines = pc.split_pattern(strings([chunk[:-1]]), "\n").flatten()
    return pc.ascii_trim_whitespace(lines)


def field(rows: pa.Array, index: int) -> pa.Array:
    """One item of each list, counted from the end if negative. Every list must have it."""
    offsets = to_numpy(rows.offsets, np.int64)
    return take(rows.values, (offsets[:-1] if index >= 0 else offsets[1:]) + index)


def ends(cells: pa.Array) -> NDArray[np.int32]:
    """Where each cell of text starts in `characters`, and where the last one ends."""
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    return np.asarray(offsets - offsets[0])


def characters(cells: pa.Array) -> NDArray[np.uint8]:
    """The bytes of all the cells of text, one after the other."""
    _, offsets, data = cells.buffers()
    start, stop = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)[[0, -1]]
    return np.frombuffer(data or b"", np.uint8, stop)[start:]


def as_text(cells: pa.Array) -> pa.Array:
    """Cells of any type as text without padding, in which a null is empty."""
    cells = pc.cast(cells, pa.string())
    if cells.null_count:
        cells = pc.coalesce(cells, strings([""])[0])
    # Trimming is slow, and seldom needed. As signed bytes, all padding is at most a quote.
    padded = characters(cells).view(np.int8).min(initial=127) <= ord('"')
    return pc.utf8_trim(cells, PADDING) if padded else cells


def in_ascii(cells: pa.Array) -> pa.Array:
    """As `spelling.normal`, for a batch."""
    if characters(cells).max(initial=0) < 128:
        return cells
    cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "\u2212", "-")
    return pc.replace_substring(cells, "\u03bc", "u")


def missing(cells: pa.Array) -> Flags:
    """Which cells of text stand for a missing value.

    To save time, only those of up to four characters that do not end in a digit are matched.
    """
    bounds, data = ends(cells), characters(cells)
    lengths = np.diff(bounds)
    absent: Flags = lengths == 0
    short = np.flatnonzero((lengths <= 4) & ~absent)
    if len(short := short[data[bounds[short + 1] - 1] - np.uint8(ord("0")) > 9]):
        absent[short] = matching(take(cells, short), MISSING)
    return absent
