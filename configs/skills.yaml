# Two kinds of calls share agents: specialists take sales, and generalists take both
model: network
pools:
  specialists: {servers: 2}
  generalists: {servers: 2, serves: [support, sales]}   # a free agent takes support first
stations:
  sales:
    interarrival: {dist: exponential, rate: 2}
    service: {dist: exponential, mean: 1}
    pool: [specialists, generalists]                    # tried in this order
  support:
    interarrival: {dist: exponential, rate: 1}
    service: {dist: exponential, mean: 1}
    pool: generalists
run: {customers: 30000, warmup: 1000}
replications: 10
