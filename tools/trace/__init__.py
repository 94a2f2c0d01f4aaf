"""`d2dsim trace`: questions about a recorded run, and the page that plays it back."""
