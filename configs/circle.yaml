# A plugin: the area of a circle by Monte Carlo; add --plugin circle.py
model: circle                 # MODEL in circle.py
radius: 1                     # an argument of its function
run: {observations: 100000}
