"""`d2dsim compare`: a scheme against the strongest built-in rivals, in standard settings."""
