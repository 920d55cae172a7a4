# Cellular access: the transmit probability G that gives a cell the most throughput
model: cellular
rings: 2
path_loss_exponent: 2         # free space; at 4, interference fades so fast that G = 1 is best
fading: rayleigh
threshold_db: 6
run: {slots: 20000}
replications: 5
sweep:
  transmit_probability: {from: 0.1, to: 0.8, step: 0.1}
find: {maximize: throughput}
