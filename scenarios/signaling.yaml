# COOPD with no base station, so what a neighbourhood forgets is lost. A control bit costs what a bit
# at 100 kbit/s does, at the devices' own powers.
description: What each signaling protocol buys and costs, as control messages are lost
extends: quickstart
duration: 1200 s
horizon: finite
repeat: 10

catalog: {contents: 100, chunks: 5}
devices:
  cache: {policy: coopd}
channel:
  control: {delay: 10 ms, transmit_energy: 0.8 uJ/bit, receive_energy: 0.16 uJ/bit}

sweep:
  devices.signaling: [none, broadcast, {type: broadcast, deltas: true}, bloom, lockdown]
  channel.control.loss: [0, 0.2, 0.5]
