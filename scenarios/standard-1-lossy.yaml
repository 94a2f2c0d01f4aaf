description: "Standard setting 1: holders are found by announcements, of which a fifth are lost"
extends: standard-1-cell
devices: {discovery: announced}
channel:
  control: {loss: 0.2, delay: 20 ms}
