# Random early detection keeps the queue of an overloaded link short
model: queue
interarrival: {dist: exponential, rate: 1.05}
service: 1
capacity: 50
red: {min_threshold: 5, max_threshold: 15, max_probability: 0.1, weight: 0.02}
run: {customers: 20000, warmup: 1000}
replications: 10
