"""The built-in plugins: a folder for each kind, and a file for each idea.

Each file registers itself with its own hook, exactly as a user's plugin file does.
"""

import importlib
import pkgutil
from types import ModuleType

from d2dsim import hookimpl


@hookimpl
def d2dsim_plugins() -> list[ModuleType]:
    """Offer every file in this package."""
    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    return [importlib.import_module(module.name) for module in found if not module.ispkg]
