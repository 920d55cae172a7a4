"""The numbers of a report as text, with no more digits than the data support."""

import math

from simq.analysis.row import Row


def interval_heading(row: Row) -> str:
    return f"{row.level * 100:g}% interval"


def interval_text(row: Row, digits: int | None = None) -> str:
    if row.low is None and row.high is None:
        return "-"
    return f"{rounded(row.low, row, digits)} to {rounded(row.high, row, digits)}"


def exact_text(row: Row, digits: int | None) -> str:
    """Rounded like the estimate, unless that changes it visibly, as from 22.5 to 22."""
    if row.exact is None:
        return ""
    text = rounded(row.exact, row, digits)
    close = abs(float(text) - row.exact) <= abs(row.exact) / 500
    return text if close or digits else f"{row.exact:.3g}"


def error_text(row: Row) -> str:
    """The estimate's relative error, where the exact value is known."""
    if not row.exact or row.estimate is None:
        return ""
    error = row.estimate / row.exact - 1
    if abs(error) < 0.00005:
        return "0.00%"
    return f"{error:+.{2 if abs(error) < 0.00095 else 1}%}" if abs(error) < 100 else ">9999%"


def rounded(value: float | None, row: Row, digits: int | None = None) -> str:
    """To the second digit of the half-width, since further digits are noise; or to `digits`."""
    if digits and value:
        return significant(value, digits)
    half, scale = row.half_width, abs(row.estimate or 0)
    if not value or not 1e-13 * scale < half < math.inf:
        return plain_number(value)
    if half < 2e-12 * scale:  # the only spread is rounding error, as with constant gaps
        return f"{value:.11g}"
    last = math.floor(math.log10(half)) - 1
    if abs(value) >= 1e12 or (last < -8 and abs(value) < 1e-4):
        return f"{value:.{max(math.floor(math.log10(abs(value))) - last, 1)}e}"
    if abs(value) < 10.0**last / 2:
        return f"{value:.1g}"  # so that it is not shown as 0
    return f"{value:.{max(-last, 0)}f}"


def significant(value: float, digits: int) -> str:
    text = f"{value:.{digits - 1}e}"
    power = int(text.partition("e")[2] or 99)  # infinity has none
    return f"{float(text):.{max(digits - 1 - power, 0)}f}" if -5 <= power < 12 else text


def plain_number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if value % 1 == 0 and abs(value) < 1e12 else f"{value:.6g}"
