"""The data channel, its medium, and the control channel."""
