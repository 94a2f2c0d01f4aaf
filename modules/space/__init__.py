"""Regions, topologies, mobility and the proximity graph."""
