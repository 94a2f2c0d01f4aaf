description: Transcoding at a station spares the backhaul, and costs energy
plugins: [transcoding.py]
duration: 600 s
warmup: 200 s
repeat: 10
topology: {type: fixed, count: 20, radius: 100 m}
catalog: two_versions
requests: {rate: 3 /s}
channel: {type: ideal, range: 0 m}
devices:
  cache: {capacity: 0 bit, policy: static, placement: empty}
base_station:
  cache: {capacity: 320 Mbit}
source: {rate: 50 Mbit/s}
sweep:
  base_station.responder: [default, transcoder]
