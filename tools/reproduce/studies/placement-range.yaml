extends: placement-range
repeat: 3
