"""Who gets in: random early detection, limited room and balking; and who tries again."""

from typing import Any

from simq.compiled.jit import inline
from simq.events.layout import BALKED, BLOCKED, DROPPED, JOINS, NIL, RETRY, State
from simq.events.steps import schedule, take


@inline
def admission(state: State, lane: Any, station: Any) -> Any:
    """JOINS, or the reason why not."""
    red, waiting = station.red, station.present - station.serving
    if red.chance != NIL:
        idle = 0.0 if station.present else max(state.run.now - station.changed, 0.0)
        if _drops(red, waiting, idle, take(state, red.chance)):
            return DROPPED
    if station.present >= station.capacity or lane.present >= lane.capacity:
        return BLOCKED
    if lane.balking != NIL and station.present >= station.servers:
        choice = state.choices[min(lane.first_balk + waiting, lane.last_balk)]
        if take(state, lane.balking) < choice.probability:
            return BALKED
    return JOINS


@inline
def _drops(red: Any, waiting: int, idle: float, uniform: float) -> bool:
    """Random early detection (Floyd and Jacobson, 1993)."""
    if idle > 0:  # as if customers had kept coming, and found nobody
        red.average *= (1 - red.weight) ** (idle / red.service)
    else:
        red.average += red.weight * (waiting - red.average)
    if red.average < red.low:
        red.spared = 0
        return False
    # The chance p / (1 - spared p) spreads the drops evenly.
    p = red.probability * (red.average - red.low) / (red.high - red.low)
    drops: bool = red.average >= red.high or uniform * (1 - red.spared * p) < p
    red.spared = 1 if drops else red.spared + 1
    return drops


@inline
def retries(state: State, who: Any, lane: Any) -> bool:
    if lane.retry == NIL or state.customers[who].visit.attempts >= lane.max_attempts:
        return False
    if take(state, lane.retry) >= lane.retry_probability:
        return False
    schedule(state, who, RETRY, take(state, lane.retry_delay))
    return True
