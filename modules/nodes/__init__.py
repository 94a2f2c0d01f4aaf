"""Devices, base stations, the source, and what acts in them and on them."""
