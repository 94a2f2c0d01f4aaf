# The standard settings of version 1 never change, so that a paper can cite them.
description: "Standard setting 1: a cell with a base station behind every miss"
duration: 3000 s
warmup: 50%
repeat: 6

topology: {type: fixed, count: 40, radius: 90 m}
catalog: {type: layered_video, contents: 30, chunks: 3}
requests: {type: poisson, rate: 1 /s}
devices:
  cache: {capacity: 72 Mbit, policy: lru, placement: popularity}
channel:
  type: radio
  range: 70 m
  frequencies: 12
  # What the devices' powers come to at 100 kbit/s.
  control: {transmit_energy: 0.8 uJ/bit, receive_energy: 0.16 uJ/bit}
base_station:
  cache: {capacity: 300 Mbit, policy: lru}
source: {rate: 50 Mbit/s}
