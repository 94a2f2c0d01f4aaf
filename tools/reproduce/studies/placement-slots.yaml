extends: placement-slots
repeat: 3
