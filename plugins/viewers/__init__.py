"""Viewers: when a viewing asks for which unit."""
