"""Machines that break down and wait for a mechanic, in SimPy (pip install simpy)."""

import simpy

MODEL = "repair-shop"
METRICS = {"downtime": "samples", "broken": "steps", "repairs": "counts"}


def simulate(streams, time, machines: int, mechanics: int, uptime: float, repair: float):
    env = simpy.Environment()
    crew = simpy.Resource(env, mechanics)
    log = [("broken", 0, 0)]

    def machine():
        while True:
            yield env.timeout(streams["uptime"].exponential(uptime))
            failed = env.now
            with crew.request() as turn:
                log.append(("broken", env.now, crew.count + len(crew.queue)))
                yield turn
                yield env.timeout(streams["repair"].exponential(repair))
            log.append(("broken", env.now, crew.count + len(crew.queue)))
            log.append(("downtime", env.now, env.now - failed))
            log.append(("repairs", env.now, 1))

    for _ in range(machines):
        env.process(machine())
    while env.peek() < time:
        env.step()
        yield from log
        log.clear()
