"""A queueing network, which shows the framework with no cache or radio in sight."""
