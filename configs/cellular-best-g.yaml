# Cellular access: the transmit probability G that gives a cell the most throughput
model: cellular
rings: 2
path_loss_exponent: 4
fading: rayleigh
threshold_db: 6
run: {slots: 20000}
replications: 5
sweep:
  transmit_probability: {from: 0.2, to: 1, step: 0.1}
find: {maximize: throughput}
