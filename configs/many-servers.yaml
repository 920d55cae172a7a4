# M/M/10000 at 6,000 Erlangs, in a run so short that filling up takes most of it
model: queue
interarrival: {dist: exponential, rate: 1000}
service: {dist: exponential, mean: 6}
servers: 10000
run: {customers: 50000}
