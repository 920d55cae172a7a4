# A GPU serves up to 32 requests at once, and waits a little for a batch to fill
model: queue
time_unit: ms
interarrival: {dist: exponential, rate: 3000/s}
service: 2                      # for each batch
service_batch:
  min: 16
  max: 32
  timeout: 5                    # after this wait, a batch may start with fewer than min
  per_customer: 0.1             # added to the service for each request
run: {customers: 50000, warmup: 1000}
replications: 10
