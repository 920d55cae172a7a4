# A burst of 5 s starts a storm of retries that never ends; try --every 5s
model: queue
time_unit: s
interarrival: {dist: schedule, rates: [80, 160, 80], until: [10, 15, 60]}
service: {dist: exponential, mean: 10ms}        # the load is 0.8, except in the burst
timeout: {limit: 1s}                            # the work continues after the client has left
retry: {after: timeout, delay: 100ms, max_attempts: 3}
# capacity: 80                                  # with this, the storm ends with the burst
run: {time: 60s, terminating: true}
replications: 20
