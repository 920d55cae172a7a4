# M/M/1 at load 0.9 in runs that are too short: the textbook interval misleads, and simq says so
model: queue
interarrival: {dist: exponential, rate: 0.09}
service: {dist: exponential, rate: 0.1}
run: {customers: 2000}
replications: 100
