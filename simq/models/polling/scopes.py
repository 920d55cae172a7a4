"""What the config of a polling system tells of the whole, and of each queue."""

from simq.core.profile import Unbounded
from simq.models.metrics import Scope
from simq.models.polling.system import Line, PollingSystem


def scopes_of(system: PollingSystem, steady: bool) -> list[Scope]:
    lines, growing = system.lines, system.growing if steady else set()
    # One server serves all, so the heaviest tail of any service or switchover affects every queue.
    times = (time.distribution for line in lines for time in (line.service, line.switchover))
    service = min(time.tail_index for time in times)
    gaps = min(line.arrivals.gaps.tail_index for line in lines)

    def scope(name: str, own: list[Line]) -> Scope:
        grows = [line.name in growing for line in own]
        some = any(grows) or (steady and not name and system.overloaded)
        wait: Unbounded = "all" if all(grows) else "some" if some else "none"
        return Scope(
            name=name,
            servers=1,
            polled=True,
            walks=not system.rests,
            cycles=system.has_cycles and not name,
            refuses=not all(line.lossless for line in own),
            unbounded_wait=wait,
            unbounded_number=some,
            gap_tail=gaps,
            service_tail=service,
            unlimited=any(line.lossless for line in lines),
        )

    return [scope("", lines), *(scope(line.name, [line]) for line in lines)]
