# Erlang A: callers who hang up when they have waited too long, or at once if the line is long
model: queue
interarrival: {dist: exponential, rate: 10}
service: {dist: exponential, mean: 1}
servers: 10
patience: {dist: exponential, mean: 2}
balking: [0, 0, 0, 0.1, 0.2]                  # share who leave if 0, 1, 2, 3, 4+ wait
run: {customers: 20000, warmup: 500}
replications: 10
