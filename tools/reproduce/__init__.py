"""`d2dsim reproduce`: the papers' claims, held against our results."""
