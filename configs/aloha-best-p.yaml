# Slotted ALOHA: the sending probability that gives 33 users the most throughput
model: aloha
groups:
  a: {users: 10, weight: 3}   # each sends in a slot with probability weight * p
  b: {users: 10, weight: 2}
  c: {users: 13}
run: {slots: 200000}
replications: 5
sweep:
  p: {from: 0.008, to: 0.024, step: 0.002}
find: {maximize: throughput}
