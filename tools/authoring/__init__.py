"""For authors of plugins: `d2dsim new` and `d2dsim test-plugin`."""
