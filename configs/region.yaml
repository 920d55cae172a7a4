# At most four requests are in the back end at once; the others wait outside
model: network
regions:
  backend: {stations: [app, db], limit: 4}      # or add when_full: lose
stations:
  app:
    interarrival: {dist: exponential, rate: 0.5}
    service: {dist: exponential, mean: 0.5}
    routing: {db: 0.5}
  db: {service: {dist: exponential, mean: 1}, routing: {app: 1}}
run: {customers: 20000, warmup: 1000}           # wait[backend] is the time outside
replications: 10
