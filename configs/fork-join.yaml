# A read goes to three disks at once, and is answered when two have replied
model: network
stations:
  read:
    interarrival: {dist: exponential, rate: 0.6}
    fork:
      to: [disk, remote]        # one task for each station, and for each copy
      quorum: 2                 # how many tasks must end; by default, all
      cancel: true              # the third task stops; by default it goes on
      then: reply
  disk: {count: 2, service: {dist: exponential, mean: 1}}
  remote: {service: {dist: exponential, mean: 1.5}}
  reply: {service: 0.2}
run: {customers: 20000, warmup: 1000}
replications: 10
