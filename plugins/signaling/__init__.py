"""Protocols by which devices tell their neighbours about their caches."""
