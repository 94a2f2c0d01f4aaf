"""Closed forms and searches, as plain functions that need no simulation."""
