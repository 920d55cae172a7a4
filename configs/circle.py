"""The area of a circle, from points thrown at the square around it."""

MODEL = "circle"
METRICS = {"area": "samples", "hit_probability": "probability"}
INDEPENDENT = True  # no point depends on another, so one run gives valid intervals


def simulate(streams, observations, radius: float = 1):
    while True:  # simq stops asking when it has enough
        x = streams["x"].uniform(-radius, radius, 10_000)
        y = streams["y"].uniform(-radius, radius, 10_000)
        hit = x**2 + y**2 <= radius**2
        yield "area", hit * (2 * radius) ** 2
        yield "hit_probability", hit
