"""simq: an experiment runner for queueing simulation."""
