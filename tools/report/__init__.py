"""`d2dsim report`: the framework's figures, and those that are about D2D networks."""
