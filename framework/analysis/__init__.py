"""What can be said of finished runs: means, intervals, paired changes, drift and caveats."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
