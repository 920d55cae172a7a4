# Slotted ALOHA: 33 users in three groups, who always have a packet to send
model: aloha
p: 0.01
groups:
  a: {users: 10, weight: 3}   # each sends in a slot with probability weight * p
  b: {users: 10, weight: 2}
  c: {users: 13}
run: {slots: 1e6}             # slots are independent, so `simq run` is enough
