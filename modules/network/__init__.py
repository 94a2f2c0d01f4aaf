"""The settings of a D2D network, its assembly, and its hooks."""
