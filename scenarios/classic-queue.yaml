description: One base station under load, whose transfers queue or share its rate
duration: 1050 s
warmup: 50 s
repeat: 10
topology: {type: fixed, count: 20, radius: 50 m}
catalog: {type: flat_files, contents: 1, size: 1 Mbit}
channel: {type: ideal, range: 0 m, base_station_rate: 10 Mbit/s}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
base_station:
  cache: {capacity: 100%, policy: static, placement: most_popular}
sweep:
  channel.access: [queue, share]
  requests.rate: [2 /s, 5 /s, 8 /s]
