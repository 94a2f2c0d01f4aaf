"""Topologies: where the devices are."""
