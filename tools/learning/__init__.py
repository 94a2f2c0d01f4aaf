"""Environments for reinforcement learning, and the plugins that run a trained agent in a study.

Importing this registers `d2dsim/Placement-v0` and `d2dsim/Eviction-v0` with Gymnasium.
"""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ImportError as error:
    message = f"d2dsim.learning needs {error.name}: pip install 'd2dsim[learning]'"
    raise ImportError(message, name=error.name) from None

from d2dsim.learning.agent import Sight
from d2dsim.learning.environments import EvictionEnv, PlacementEnv
from d2dsim.learning.eviction import EvictionAgent
from d2dsim.learning.parallel import ParallelPlacementEnv
from d2dsim.learning.placement import PlacementAgent
from d2dsim.learning.rewards import Period

__all__ = [
    "EvictionAgent",
    "EvictionEnv",
    "ParallelPlacementEnv",
    "Period",
    "PlacementAgent",
    "PlacementEnv",
    "Sight",
]

gymnasium.register("d2dsim/Placement-v0", "d2dsim.learning:PlacementEnv")
gymnasium.register("d2dsim/Eviction-v0", "d2dsim.learning:EvictionEnv")
