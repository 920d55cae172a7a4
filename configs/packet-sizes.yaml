# Packets keep their size from link to link, so a long one is slow on both
model: network
stations:
  first:
    interarrival: {dist: exponential, rate: 1.5}
    size: {dist: exponential, mean: 100}        # drawn once, on arrival
    speed: 250                                  # the service is size / speed
    routing: {second: 1}
  second: {speed: 250}
run: {customers: 20000, warmup: 1000}
replications: 10
