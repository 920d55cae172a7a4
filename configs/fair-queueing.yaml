# Long and short packets share a link: round robin counts packets, fair queueing their lengths
model: queue
classes:
  flood: {interarrival: {dist: exponential, rate: 1}, service: 2, weight: 1, capacity: 20}
  modest: {interarrival: {dist: exponential, rate: 1}, service: 0.5, weight: 2, capacity: 20}
run: {customers: 20000, warmup: 1000}
replications: 10
sweep:
  discipline: [fifo, wrr, wfq]
