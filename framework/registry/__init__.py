"""Finding plugins, by entry point or as named in a scenario, and looking them up by name."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
