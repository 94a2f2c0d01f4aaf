"""Strategies: who serves a miss."""
