from .catalog import learning_from as learning_from
from .unit import KnownPopularity as KnownPopularity
