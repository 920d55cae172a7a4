"""From measured data to a distribution.

inputs -> prepare -> likelihood and goodness, for each family -> fit_all -> table, YAML or plots

With `every`, the result is a schedule of arrival rates instead:

arrival_log -> days -> rates -> rates_report
"""

from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from simq.fitting.options import Fitting
from simq.storage.readers import DataSource, Reading

if TYPE_CHECKING:
    from simq.fitting.rates_report import ScheduleReport
    from simq.fitting.result import FitReport

__all__ = ["Fitting", "fit"]


def fit(
    path: DataSource, reading: Reading | None = None, **options: Any
) -> "FitReport | ScheduleReport":
    """Fit distributions to a file, or to a series of a results folder.

    The options are the fields of `Fitting` and, in place of `reading`, those of `Reading`:
    `fit("calls.csv", column="start", timestamps=True, dists=["exponential", "gamma"])`.
    With `every`, as in `fit("calls.csv", column="start", every="30min")`, it fits a schedule.
    """
    from simq.fitting.arrival_log import count_by_day
    from simq.fitting.fit_all import fit_all
    from simq.fitting.inputs import load
    from simq.fitting.rates import fit_schedule

    keys = [key.name for key in fields(Reading) if key.name in options]
    reading = replace(reading or Reading(), **{key: options.pop(key) for key in keys})
    asked = Fitting(**options)
    if asked.every is not None:
        return fit_schedule(count_by_day(path, reading, asked), asked)
    return fit_all(load(path, reading, asked), asked)
