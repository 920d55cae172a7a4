# Machines that break down, and three ways to finish the jobs sooner
model: queue
time_unit: h
interarrival: {dist: exponential, rate: 3/h}
service: {dist: gamma, mean: 25min, sd: 10min}
servers: 2
breakdowns:                             # each machine fails independently
  up: {dist: exponential, mean: 10h}
  repair: {dist: exponential, mean: 1h}
  interrupt: restart                    # the job starts again; by default it resumes
scenarios:                              # each gives only what it changes; try --compare
  today: {}
  third_machine: {servers: 3}
  quick_repairs: {breakdowns: {repair: {mean: 30min}}}
  no_rework: {breakdowns: {interrupt: resume}}
run: {time: 400d, warmup: 5d}
replications: 10
