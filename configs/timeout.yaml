# Clients give up after 5 time units, but the server still does their work
model: queue
interarrival: {dist: exponential, rate: 0.8}
service: {dist: exponential, mean: 1}
timeout: {limit: 5, cancel: false}      # compare goodput with throughput
sweep: {timeout.cancel: [false, true]}
run: {customers: 40000, warmup: 2000}
replications: 10
