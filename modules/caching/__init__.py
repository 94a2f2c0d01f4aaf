"""The cache: its store, policy, placement, neighbour table and signaling."""
