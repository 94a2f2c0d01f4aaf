extends: placement-skew
repeat: 3
