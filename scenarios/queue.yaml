# In theory the mean wait is rho / (mu - lambda) = 0.5 / (1 - 0.5) = 1 s, and the sojourn 2 s.
description: An M/M/1 queue, from modules and connections declared here
network: custom
duration: 40000 s
warmup: 1000 s
repeat: 10

modules:
  arrivals: {type: job_source, rate: 0.5 /s}
  server: {type: server, rate: 1 /s}
  exit: sink
connections:
  - {from: arrivals.out, to: server}
  - {from: server.out, to: exit}
metrics: [waiting_time]
