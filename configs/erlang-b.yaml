# M/M/N/N: the fewest channels that block under 1% of the calls at 7 Erlangs
model: queue
interarrival: {dist: exponential, rate: 7}
service: {dist: exponential, mean: 1}
waiting_room: 0                               # or capacity, which counts the servers too
run: {customers: 20000, warmup: 500}
replications: 10
sweep:
  servers: {from: 10, to: 15, step: 1}
find: {smallest: servers, target: blocking_probability < 1%}
