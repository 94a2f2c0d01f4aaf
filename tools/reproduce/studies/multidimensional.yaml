extends: multidimensional

catalog: {contents: 10}
requests: {rate: 1.9 /s}
channel: {carrier: 450 MHz, interference: none}
