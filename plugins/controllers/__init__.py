"""Controllers, and other modules that act on a network's nodes."""
