# The wait against the load, for one server and for two
model: queue
interarrival: {dist: exponential}             # `utilization` sets its mean
service: {dist: exponential, mean: 1}
run: {customers: 50000, warmup: auto}
replications: 10
sweep:
  servers: [1, 2]
  utilization: {from: 0.5, to: 0.9, step: 0.1}
