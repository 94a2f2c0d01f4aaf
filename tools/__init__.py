"""The commands that are about caches and devices, which the framework knows nothing of."""
