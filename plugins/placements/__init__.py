"""Placements: what the caches hold at the start."""
