# An open Jackson network: jobs go back and forth between a processor and two disks
model: network
stations:
  cpu:
    interarrival: {dist: exponential, rate: 1}
    service: {dist: exponential, mean: 0.25}
    routing: {disk: 0.6}                      # the other 40% leave
  disk:
    service: {dist: exponential, mean: 0.8}
    servers: 2
    routing: {cpu: 1}
run: {customers: 20000, warmup: 1000}
replications: 10
