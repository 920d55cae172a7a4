"""A user's log of arrivals, counted by day and period as --every and --cycle ask."""

import math
from dataclasses import replace

import numpy as np

from simq.core.arrays import Floats
from simq.core.errors import InputError
from simq.core.units import convert, in_unit, parse_quantity
from simq.fitting.days import DAY, TOLERANCE, DayCounts, EqualPeriods, RunArrivals, tabulate
from simq.fitting.inputs import check_size
from simq.fitting.options import Fitting
from simq.storage.readers import DataSource, Reading, Recording, one_series, read_recordings

MONDAY = 4  # the first Monday, in days since 1 January 1970
MOST_PERIODS = 20_000  # a week by the minute has 10,080
MOST_AT_ONCE = 10**12  # in one row of counts
COARSE = 0.05  # instants rounded to this share of a period, or more, must fall evenly into periods


def count_by_day(path: DataSource, reading: Reading, asked: Fitting) -> DayCounts:
    contents = read_recordings(path, _as_arrivals(reading, asked))
    first, file = one_series(contents), contents.account.file
    check_size(sum(run.count for run in contents.recordings), path)
    unit = "s" if _has_clock(first) else (first.instants and first.unit) or asked.time_unit
    runs = [_arrivals(run, reading, asked) for run in contents.recordings]
    if unit:  # from here on, instants that have a unit are in seconds
        runs = [RunArrivals(convert(1, unit, "s") * instants, counts) for instants, counts in runs]
    if not any(run.counts.any() for run in runs):
        raise InputError(f"{file}: every count is 0; choose another --count-column")
    instants = np.concatenate([run.instants for run in runs])
    periods = _periods(asked, "s" if unit else None, instants, file)
    if _has_clock(first):
        _check_rounding(instants, periods, file)

    start, dated = 0.0, False
    if first.origin and (dated := first.origin.kind.endswith("date")):
        weeks = periods.cycle % (7 * DAY) == 0
        if weeks and not first.origin.sure:
            raise InputError(f"{file}: {first.origin.unsure}")
        start = DAY * (MONDAY if weeks else instants.min() // DAY)
    return replace(
        tabulate(runs, periods, start),
        name=first.name,
        dated=dated,
        run_names=[run.run.removeprefix(f"{file}, ") for run in contents.recordings],
        read=[contents.account.to_dict()],
        notices=contents.notices,
    )


def _as_arrivals(reading: Reading, asked: Fitting) -> Reading:
    if reading.timestamps is False:
        raise InputError("--every counts the instants of arrivals; leave out --no-timestamps")
    if reading.time_column is not None:
        raise InputError("--every takes the instants from --column; leave out --time-column")
    if asked.count_column is None:
        return replace(reading, timestamps=True, kind="samples")
    if reading.column is None:
        raise InputError("--count-column: which column has the instants? Name it with --column")
    if reading.scale:
        raise InputError("--scale does not go with --every and --count-column; give --time-unit")
    counts = replace(reading, column=asked.count_column, time_column=reading.column)
    return replace(counts, timestamps=False, kind="samples")


def _has_clock(run: Recording) -> bool:
    return bool(run.origin and run.origin.kind != "number")


def _arrivals(run: Recording, reading: Reading, asked: Fitting) -> RunArrivals:
    """The instants in the log's local time, and how many arrived at each."""
    times, values = zip(*run.blocks(), strict=True)
    instants, counts = np.concatenate(values), np.ones(run.count)
    if asked.count_column is not None:
        instants, counts = np.concatenate(times), instants
        if (wrong := (counts < 0) | (counts > MOST_AT_ONCE) | (counts % 1 != 0)).any():
            cause = f"a count of {run.name} is {counts[wrong.argmax()]:g}"
            raise InputError(f"{run.run}: {cause}; give how many came, not rates or shares")
    if not (run.origin and _has_clock(run)):
        zero = run.origin.ticks * (reading.scale or 1) if run.origin else 0
        return RunArrivals(instants + zero, counts)
    if reading.scale:
        raise InputError("--scale would move the times of day; choose a unit with --time-unit")
    if run.origin.kind == "clock" and run.disorder:  # or several days would be added up as one
        raise InputError(f"{run.disorder}; or name the dates with --date-column")
    days, seconds = run.origin.local(instants)
    return RunArrivals(days * DAY + seconds, counts)


def _periods(asked: Fitting, unit: str | None, instants: Floats, file: str) -> EqualPeriods:
    width = _length("--every", asked.every, asked, unit)
    if asked.cycle is not None or unit:
        cycle = DAY if asked.cycle is None else _length("--cycle", asked.cycle, asked, unit)
        number = cycle / width
    elif instants.min() < 0:
        raise InputError(
            f"{file}: a schedule starts at 0, but some instants are negative; give --cycle"
        )
    else:  # each run is one cycle
        number = float(np.floor(instants.max() / width + TOLERANCE)) + 1
    if number > MOST_PERIODS:
        cause = f"a cycle would have {number:,.7g} periods, over the limit of {MOST_PERIODS:,}"
        raise InputError(f"{file}: {cause}; give a longer --every, or a shorter --cycle")
    if not math.isclose(number, round(number)):
        cause = f"--every {asked.every} does not divide {asked.cycle or 'a day'} evenly"
        raise InputError(f"{cause}; give another --every, or another --cycle")
    return EqualPeriods(width, round(number), unit)


def _length(flag: str, given: object, asked: Fitting, unit: str | None) -> float:
    """In seconds, or as the plain number that it is if the log has no unit."""
    text = str(given)
    try:
        quantity = parse_quantity(text)
        if quantity and not unit:
            fix = "give their unit with --time-unit, or a plain number here"
            raise ValueError(f"the log's instants are numbers without a unit; {fix}")
        length = in_unit(text, unit)
        if unit and not quantity:
            if not asked.time_unit:
                raise ValueError(f"{text} has no unit; write it as in 30min or 1d")
            length = convert(length, asked.time_unit, unit)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 1e-100 < length < 1e100:
        raise InputError(f"{flag}: {text} is not allowed; give a length above 0")
    return length


def _check_rounding(seconds: Floats, periods: EqualPeriods, file: str) -> None:
    """Refuse instants that are rounded too coarsely for the periods.

    Instants in whole hours, for example, would fill every other half hour and leave the rest empty.
    """
    step = float(np.gcd.reduce(np.rint(seconds % DAY * 1000).astype(np.int64), initial=DAY * 1000))
    steps = periods.width * 1000 / step
    if step > 1 and steps * COARSE < 1 and not math.isclose(steps, round(steps)):
        unit = next(u for u in ("d", "h", "min", "s", "ms") if step % convert(1, u, "ms") == 0)
        length = f"{convert(step, 'ms', unit):g}{unit}"
        fix = "give a multiple of that as --every, or choose a --column with finer times"
        raise InputError(f"{file}: the instants are in steps of {length}; {fix}")
