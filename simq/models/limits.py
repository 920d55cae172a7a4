"""The limits on a growing queue, so that a run ends with a message before memory is full."""

from simq.core.errors import Notice, RunError
from simq.core.text import counted

MAX_PRESENT = 10**7
MAX_BATCH = 10**6
FULL = 1 - 1e-12  # a load of 1, with a margin for rounding


def crowded(limit: int = MAX_PRESENT) -> RunError:
    return RunError(
        f"more than {limit:,} customers are in the system at once, which is the limit; "
        "lower the load, set a capacity or shorten the run"
    )


def gave_up_on(customers: int, fix: str = "lower the load, or set run.drain") -> Notice:
    return Notice(
        "unfinished-customers",
        f"a run gave up on {counted(customers, 'customer')}, still in the system long after its "
        f"end, so waits and sojourns are too low; {fix}",
    )
