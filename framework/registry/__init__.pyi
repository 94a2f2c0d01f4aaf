from .loading import forget_plugins as forget_plugins
from .loading import load_plugin as load_plugin
from .registry import Registry as Registry
from .slips import global_random_state as global_random_state
from .slips import warn_of_deaf_handlers as warn_of_deaf_handlers
from .slips import warn_of_unused_members as warn_of_unused_members
from .slips import warn_to_subscribe as warn_to_subscribe
