"""Writing a run's messages and decisions as JSON Lines, and reading them back."""

FORMAT = "d2dsim-trace"
FORMAT_VERSION = 3
