# M/M/10000 with 6,000 servers busy, in a short run that spends half its time filling up
model: queue
interarrival: {dist: exponential, rate: 1000}
service: {dist: exponential, mean: 6}
servers: 10000
run: {customers: 50000}
