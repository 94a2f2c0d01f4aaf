"""Scenarios: from YAML text to validated attrs objects, one for each point of a sweep."""
