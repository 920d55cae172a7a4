# M/G/1: one server with Erlang-3 service, busy 75% of the time
model: queue
interarrival: {dist: exponential, mean: 10}
service: {dist: erlang, k: 3, mean: 7.5}
run: {customers: 20000, warmup: 1000}
replications: 40
