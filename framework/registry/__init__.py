"""Finding plugins, by entry point or as named in a scenario, and looking them up by name."""
