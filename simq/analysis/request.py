"""What is asked of an analysis. Each field is a flag of `simq analyze` too."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from simq.analysis.method_table import METHODS
from simq.analysis.other_names import listed, separately
from simq.core.errors import InputError, suggest
from simq.core.units import has_unit

WARMUP_RULES = ("none", "auto", "mcr", "mser5")


@dataclass(frozen=True)
class Request:
    level: float = 0.95
    methods: Sequence[str] = ()  # none: the soundest for the data
    metrics: Sequence[str] = ()
    statistics: Sequence[str] = ()

    # Which observations
    warmup: str | float | None = None  # None: as the config says
    first: float | None = None
    replications: str | int | None = None  # the first so many, or as in "1-5,8"
    above: float | None = None
    from_traces: bool = False
    every: str | float | None = None  # the width of a period, which may have a unit
    cycle: str | float | None = None  # None: that of the model's schedules

    # Settings of single methods and statistics
    sigma: float | None = None
    beta: float | None = None
    batches: int | None = None
    batch_by: Literal["count", "time"] | None = None
    acf: Literal["standard", "unbiased"] = "standard"
    bins: int = 10
    bin_width: float | None = None
    digits: int | None = None  # of the table; None: as many as the interval supports
    drawn: bool = field(default=False, metadata={"option": False})  # figures will be drawn too

    # Questions
    needed: float | None = None  # a relative half-width
    test_mean: float | None = None
    experiments: int | None = None
    compare: bool = False
    maximize: str | None = None
    minimize: str | None = None
    smallest: str | None = None
    target: Sequence[str] = ()  # all must hold

    def __post_init__(self) -> None:
        for name in ("methods", "metrics", "statistics", "target"):
            given = getattr(self, name)
            names = [given] if isinstance(given, str) else given
            object.__setattr__(self, name, tuple(dict.fromkeys(names)))
        for method in set(self.methods) - {*METHODS, "all"}:
            several, fix = listed(method), suggest(method, [*METHODS, "all"])
            fix = separately("--method", several) if len(several) > 1 else fix
            raise InputError(f'--method: unknown "{method}"; {fix}')
        for method in set(self.methods) - {"all"}:
            for name in (name for name in METHODS[method].requires if getattr(self, name) is None):
                raise InputError(f"--method {method}: {name} is not given; add {flag_of(name)}")
        timed = has_unit(self.warmup) and not str(self.warmup).startswith("-")
        if isinstance(self.warmup, str) and not (self.warmup in WARMUP_RULES or timed):
            try:
                object.__setattr__(self, "warmup", float(self.warmup))
            except ValueError:
                fix = f"give a length, or one of {', '.join(WARMUP_RULES)}"
                raise InputError(f'--warmup: "{self.warmup}" is not allowed; {fix}') from None
        if isinstance(self.needed, str):
            object.__setattr__(self, "needed", parse_share(self.needed, "--needed")[0])
        self._require(("level", "beta"), "between 0 and 1, such as 0.95", 1e-9, 1 - 1e-12)
        self._require(("first", "sigma", "bin_width", "needed"), "above 0", 1e-300)
        self._require(("warmup",), "0 or more", 0)
        self._require(("above", "test_mean"), "that is finite", -1e300)
        self._require(("batches", "experiments", "bins"), "from 1 to 10,000", 1, 10_000)
        self._require(("digits",), "from 1 to 17", 1, 17)
        if self.maximize and self.minimize:
            raise InputError("--maximize and --minimize are both given; keep one")
        self._check_every()
        if bool(self.smallest) != bool(self.target) and (self.smallest or self.every is None):
            example = '--smallest servers --target "blocking_probability < 1%"'
            raise InputError(f"--smallest and --target go together; give both, as in {example}")

    @property
    def staffing(self) -> bool:
        """Whether a number of servers is to be found for each period."""
        return self.every is not None and bool(self.smallest)

    def _check_every(self) -> None:
        if self.every is None:
            if self.cycle is not None:
                raise InputError(
                    "--cycle works only with --every; add --every, or leave --cycle out"
                )
            return
        refused = [flag_of(n) for n in ("experiments", "batch_by") if getattr(self, n)]
        refused += [f"--warmup {self.warmup}"] * (self.warmup in ("mcr", "mser5"))
        refused += [f"--statistic {s}" for s in self.statistics if s.lower().startswith("lag")]
        refused += [f"--method {m}" for m in self.methods if m != "all" and METHODS[m].needs_trace]
        refused += ["--method controls"] * ("controls" in self.methods)
        if refused:
            raise InputError(
                f"{refused[0]} does not go with --every; use them in separate commands"
            )

    def _require(
        self, names: tuple[str, ...], wanted: str, low: float, high: float = 1e300
    ) -> None:
        for name in names:
            value = getattr(self, name)
            if isinstance(value, int | float) and not low <= value <= high:
                flag = flag_of(name)
                raise InputError(f"{flag}: {value:g} is not allowed; give a number {wanted}")


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def parse_share(text: str | float, place: str) -> tuple[float, bool]:
    """A number, or a percentage as a fraction, and whether it was a percentage."""
    text = str(text).strip()
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f'{place}: "{text}" is not a number; write one such as 0.05 or 5%')
    return (value / 100, True) if text.endswith("%") else (value, False)
