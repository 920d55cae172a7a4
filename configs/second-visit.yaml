# Patients see the doctor, go to the lab, and come back as another class
model: network
stations:
  doctor:
    discipline: priority
    classes:
      new:
        interarrival: {dist: exponential, mean: 20}
        service: {dist: exponential, mean: 10}
        priority: 2
        routing: {lab: 0.6}
        becomes: {back: 1}      # its class after this service; the routing above applies
      back: {service: {dist: exponential, mean: 5}, priority: 1}    # see wait[doctor,back]
  lab: {servers: inf, service: 30, routing: {doctor: 1}}
run: {customers: 20000, warmup: 1000}
replications: 10
