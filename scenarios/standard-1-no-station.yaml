description: "Standard setting 1: devices with no base station, which have only one another"
extends: standard-1-cell
repeat: 10
base_station: null
source: null
