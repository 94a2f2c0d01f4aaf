"""`d2dsim replay`: a request log through one cache."""
