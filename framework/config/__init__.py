"""Scenarios: from YAML text to validated attrs objects, one for each point of a sweep."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
