# Voice before data on one link, without and with preemption
model: queue
classes:
  voice: {interarrival: {dist: exponential, rate: 0.6}, service: 0.5, priority: 1}
  data:
    interarrival: {dist: exponential, rate: 0.2}
    service: {dist: exponential, mean: 2}
    priority: 2                               # the lowest number goes first
run: {customers: 20000, warmup: 1000}
replications: 10
sweep:
  discipline: [priority, preemptive]
