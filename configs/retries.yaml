# A cell with 10 channels and no queue, whose refused calls try again
model: queue
interarrival: {dist: exponential, rate: 8}
service: {dist: exponential, mean: 1}
servers: 10
waiting_room: 0
retry: {probability: 0.7, delay: 0.5}         # after each refusal; max_attempts sets a limit
run: {customers: 20000, warmup: 500}
replications: 10
