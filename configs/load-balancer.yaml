# Ten servers behind a dispatcher: the shortest of 1, 2 or all 10 lines
model: network
stations:
  door:                                         # no service, so it takes no time
    interarrival: {dist: exponential, rate: 8}
    dispatch: {to: web, rule: shortest}         # or round_robin, or first_free
  web:
    count: 10                                   # copies, each with its own line
    service: {dist: exponential, mean: 1}
sweep: {stations.door.dispatch.sample: [1, 2, 10]}    # how many lines it looks at
run: {customers: 50000, warmup: 5000}
replications: 10
