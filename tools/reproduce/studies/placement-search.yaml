extends: placement-search
repeat: 3
