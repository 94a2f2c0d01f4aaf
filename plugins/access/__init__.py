"""Ways to share the air, for `channel.access`."""
