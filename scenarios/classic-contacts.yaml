description: Offloading through Poisson contacts before a deadline
warmup: ${devices.deadline}
duration: ${warmup + 120 s}
horizon: finite
repeat: 60
mobility: {type: poisson_contacts, devices: 20, rate: "${1 / 250 s}", length: 10 ms}
catalog: {type: flat_files, contents: 100, popularity: {exponent: 0.8}}
requests: {rate: 0.1 /s, per: device}
channel: {type: ideal, rate: 10 Gbit/s, access: queue}
devices:
  strategy: patient
  cache:
    capacity: 5 contents
    policy: static
    placement: {type: truncated_zipf, truncation: 100, exponent: 0.8, draw: independent}
sweep:
  devices.deadline: [30 s, 120 s, 240 s]
