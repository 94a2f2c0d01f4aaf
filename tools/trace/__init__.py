"""Questions about a trace, and its viewer: `d2dsim trace`, and `Recording` in Python."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
