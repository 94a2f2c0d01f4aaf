extends: placement-density
repeat: 3
