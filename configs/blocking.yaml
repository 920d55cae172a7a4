# Two machines with one place between them: when it is full, the first must stop
model: network
stations:
  cut:
    interarrival: {dist: exponential, mean: 2}
    service: {dist: exponential, mean: 0.7}
    routing: {polish: 1}
  polish:
    service: {dist: exponential, mean: 0.9}
    waiting_room: 1
    when_full: hold             # a finished part waits on the first machine; see hold_time[cut]
run: {customers: 20000, warmup: 1000}
replications: 10
