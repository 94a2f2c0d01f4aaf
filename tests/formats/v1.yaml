# The scenario behind v1/, which stays as version 1 wrote it.
description: Format version 1
duration: 20 s
repeat: 2
topology: {type: grid, rows: 2, columns: 2, spacing: 60 m}
catalog: {type: flat_files, contents: 6, size: 1 Mbit}
requests: {type: poisson, rate: 1 /s}
devices:
  cache: {policy: coopd}
  signaling: {type: lockdown, deltas: true}
channel: {type: ideal, rate: 1 Mbit/s, control: {delay: 20 ms, loss: 0.1}}
metrics: [time_series]
trace: {compression: gzip}
sweep:
  devices.cache.capacity: [2 Mbit, 3 Mbit]
