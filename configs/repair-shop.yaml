# A plugin in SimPy: machines that share a mechanic; add --plugin repair_shop.py
# Install SimPy first: pip install simpy
model: repair-shop            # MODEL in repair_shop.py; the next four keys are its arguments
machines: 5
mechanics: 1
uptime: 10                    # mean time from a repair to the next failure
repair: 1                     # mean time that a repair takes
run: {time: 3000, warmup: 100}
replications: 10
