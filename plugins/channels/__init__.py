"""Channels: models of the air."""
