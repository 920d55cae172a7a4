"""A fitted schedule of rates: as data, as lines of a config, and as text for a terminal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import yaml

from simq.core.errors import Notice
from simq.core.text import aligned, counted, plain, printable
from simq.core.units import convert
from simq.fitting.days import DAY, DayCounts
from simq.fitting.result import FORMAT, Estimate, Printed
from simq.fitting.sample import to_digits

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class DailyFactor(NamedTuple):
    """How much the totals of whole days differ."""

    mean_total: float
    std_total: float
    p: float  # of so great a difference between Poisson days
    needed: bool
    std: Estimate  # of the factor


@dataclass(frozen=True)
class ScheduleReport(Printed):
    log: DayCounts
    uses: list[str]  # of each day: whole, partial or closed
    rates: list[Estimate]  # of each period; per second, if the log has a unit
    factor: DailyFactor | None  # None without two whole days
    level: float
    time_unit: str | None  # as asked
    warnings: list[Notice]

    @property
    def rate_unit(self) -> str | None:
        """What rates are shown in."""
        return self.log.periods.unit and ("h" if self.log.periods.width >= 60 else "s")

    @property
    def rate_name(self) -> str:
        return {"h": "arrivals an hour", "s": "arrivals a second", None: "rate"}[self.rate_unit]

    def shown(self, rate: float | None, digits: int = 4) -> float:
        return to_digits((rate or 0) * convert(1, self.rate_unit or "s", "s"), digits)

    @property
    def config(self) -> dict[str, Any]:
        """Keys for a queue. Times and rates carry their units, so any `time_unit` suits them."""
        per, periods = self.rate_unit, self.log.periods
        rates = [self.shown(rate.estimate) for rate in self.rates]
        schedule: dict[str, Any] = {
            "dist": "schedule",
            "every": _with_unit(periods.width) if per else to_digits(periods.width, 15),
            "repeat": True,
            "rates": [f"{rate}/{per}" if rate and per else rate for rate in rates],
        }
        if self.factor and self.factor.needed:
            shape = to_digits(self.factor.std.estimate**-2, 4)
            schedule["factor"] = {"dist": "gamma", "shape": shape, "mean": 1}
        # Seconds by default, since a fit of the log's durations is in seconds too.
        return ({"time_unit": self.time_unit or "s"} if per else {}) | {"interarrival": schedule}

    def to_yaml(self) -> str:
        block = yaml.safe_dump(
            self.config["interarrival"], default_flow_style=None, sort_keys=False, width=64
        )
        unit = f"time_unit: {self.config['time_unit']}\n" if self.rate_unit else ""
        return unit + "interarrival:\n" + "".join(f"  {line}\n" for line in block.splitlines())

    def to_dict(self) -> dict[str, Any]:
        """Its times and rates are in the `time_unit`."""
        log, unit = self.log, self.config.get("time_unit")
        seconds = convert(1, unit or "s", "s")
        width = log.periods.width / seconds
        periods = [
            {"period": [k * width, (k + 1) * width]}
            | {key: value * seconds for key, value in rate._asdict().items()}
            for k, rate in enumerate(self.rates)
        ]
        days = [
            {"day": log.label(row), "arrivals": int(total), "use": use}
            for row, (total, use) in enumerate(zip(log.counts.sum(axis=1), self.uses, strict=True))
        ]
        factor = self.factor and self.factor._asdict() | {"std": self.factor.std._asdict()}
        report = {"format": FORMAT, "name": log.name, "level": self.level, "time_unit": unit}
        report |= {"rates": periods, "days": days, "factor": factor, "config": self.config}
        warnings = [notice._asdict() for notice in self.warnings]
        return dict(plain(report | {"warnings": warnings, "read": log.read}))

    def to_table(self, digits: int | None = None, width: int | None = None) -> str:
        config = ["For a config:", *(f"  {line}" for line in self.to_yaml().splitlines())]
        parts = [self._summary(), self._rates(digits), self._factor(), config]
        return "\n\n".join(filter(None, ("\n".join(map(printable, p)) for p in parts))) + "\n"

    def _summary(self) -> Iterator[str]:
        log, day = self.log, self.log.periods.cycle_name
        yield from (f"Read {each['message']}" for each in log.read)
        span = f", from {log.label(0)}" * log.dated
        if log.dated and day == "day" and len(self.uses) > 1:
            span += f" to {log.label(len(self.uses) - 1)}"
        yield f"{counted(log.counts.sum(), 'arrival')} in {counted(len(self.uses), day)}{span}"
        if set(self.uses) != {"whole"}:
            uses = {use: self.uses.count(use) for use in ("whole", "partial", "closed")}
            yield "  " + ", ".join(f"{count:,} {use}" for use, count in uses.items() if count)

    def _rates(self, digits: int | None) -> list[str]:
        """Successive periods without arrivals share a line."""
        rows, start = [["period", self.rate_name, f"{100 * self.level:g}% interval"]], 0
        peak = max(self.shown(rate.estimate) for rate in self.rates)
        form = f".{digits}g" if digits else f".{max(2 - math.floor(math.log10(peak or 1)), 1)}f"
        for end, rate in enumerate(self.rates, 1):
            if rate.estimate or end == len(self.rates) or self.rates[end].estimate:
                mean, low, high = (format(self.shown(value, digits or 4), form) for value in rate)
                cells = [mean, f"{low} to {high}"] if rate.estimate else ["0", "-"]
                rows.append([f"{self.instant(start)} to {self.instant(end)}", *cells])
                start = end
        return aligned(rows, "  ")

    def _factor(self) -> Iterator[str]:
        if not (factor := self.factor):
            return
        day = self.log.periods.cycle_name
        yield (
            f"A whole {day} has {factor.mean_total:,.1f} arrivals, with std "
            f"{factor.std_total:,.1f}; Poisson would give {math.sqrt(factor.mean_total):,.1f}."
        )
        p = "p < 0.001" if factor.p < 0.001 else f"p = {factor.p:.3f}"
        std, low, high = (f"{100 * (value or 0):.1f}%" for value in factor.std)
        if factor.needed:
            yield f"The {day}s differ by more than chance ({p}), so each gets a factor."
            yield f"Its std is {std}, with a {100 * self.level:g}% interval of {low} to {high}."
        else:
            yield f"Chance alone can explain that ({p}), so there is no factor."
            yield f"A factor with a std of up to {high} could have been missed."

    def instant(self, period: int) -> str:
        """Where a period starts: a time of day, if the log has those."""
        periods = self.log.periods
        time = period * periods.width
        if not periods.unit or periods.width % 1:
            return f"{time:.10g}{periods.unit or ''}"
        day, seconds = divmod(round(time), DAY) if periods.cycle > DAY else (None, round(time))
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
        clock += f":{seconds % 60:02}" if periods.width % 60 else ""
        if day is None:
            return clock
        weekly = self.log.dated and periods.cycle_name == "week"
        return f"{WEEKDAYS[day % 7] if weekly else f'day {day + 1}'} {clock}"


def _with_unit(seconds: float) -> str:
    """In the longest unit that makes it a whole number."""
    unit = next((u for u in ("d", "h", "min") if seconds % convert(1, u, "s") == 0), "s")
    return f"{convert(seconds, 's', unit):.15g}{unit}"
