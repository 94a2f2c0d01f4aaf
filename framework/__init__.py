"""A modular discrete-event simulator for caching in device-to-device edge networks.

The public names are in `__init__.pyi`. Each is imported when it is first used, which lets
`d2dsim --help` answer without loading numpy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "1.1.0"
