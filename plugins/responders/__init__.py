"""Responders: how a node answers a request."""
