description: "Standard setting 1: few frequencies, for which transfers wait their turn"
extends: standard-1-cell
requests: {rate: 1.2 /s}
channel: {frequencies: 3, access: queue}
