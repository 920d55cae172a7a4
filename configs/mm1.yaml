# M/M/1: one server with exponential service, busy 75% of the time
model: queue
interarrival: {dist: exponential, mean: 10}   # or rate: 0.1
service: {dist: exponential, mean: 7.5}
run: {customers: 20000, warmup: auto}         # or time: 200000
replications: 20
