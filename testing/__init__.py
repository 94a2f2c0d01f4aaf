"""Small caches with given neighbours, for testing a policy."""
