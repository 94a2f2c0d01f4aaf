"""Request generators."""
