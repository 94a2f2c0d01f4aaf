extends: energy-capacity
# A run has only about 170 viewings, and the policies differ by a few percent.
repeat: 20

catalog: {contents: 28}
requests: {rate: 0.42 /s}
channel: {frequencies: 10}
