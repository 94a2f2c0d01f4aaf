"""What an agent sees, and what the two kinds of agent share."""

import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from d2dsim import PluginError
from d2dsim.modules import Catalog

Observation = NDArray[np.float32]

_MODELS = weakref.WeakKeyDictionary[Catalog, dict[tuple[type, Path], Any]]()
"""The models of each run, which is known by its catalog."""


@attrs.define(eq=False)
class Sight:
    """What an agent's nodes know at one decision: a table with a row for each candidate.

    `sight["idle"]` is a column. A row names no content, so it cannot give away a rank.
    """

    table: NDArray[np.float32]
    """The values in SI units. An unused row is all zero."""
    columns: Sequence[str]
    """The name of each column. The first is `used`, which is 1 in a row that has a candidate."""
    now: float
    """The simulated time in seconds."""

    def __getitem__(self, column: str) -> NDArray[np.float32]:
        if column not in self.columns:
            raise KeyError(f"{column!r} is not one of the columns {', '.join(self.columns)}")
        return self.table[:, self.columns.index(column)]

    def scaled(self) -> Observation:
        """Return the default observation: the table, with each column over its largest value."""
        scaled: Observation = self.table / self.table.max(axis=0, initial=1e-30)
        return scaled


class Agent:
    """The methods by which a subclass brings its model.

    `self.model` is what `load` makes of the file `weights`, once in each run. Override `load` for
    another kind of file than numpy's, and `observe` if the environment had an `observation`.
    """

    __slots__ = ()

    weights: Path | None
    _catalog: Catalog

    def decide(self, observation: Any) -> Any:
        """Return the action for an observation, as in the environment."""
        raise PluginError(f"the agent {type(self).__name__} defines no decide(self, observation)")

    def observe(self, sight: Sight) -> Any:
        """Return the observation. Override it if the environment was given its own."""
        return sight.scaled()

    def load(self, file: Path) -> Any:
        """Return the model in a file. By default that is the arrays of an `.npz`, by name."""
        with np.load(file, allow_pickle=False) as arrays:
            return dict(arrays)

    @property
    def model(self) -> Any:
        """What `load` made of `weights`. All the nodes of a run share it."""
        if self.weights is None:
            raise PluginError(f"the agent {type(self).__name__} has no model: give it `weights`")
        models, key = _MODELS.setdefault(self._catalog, {}), (type(self), self.weights)
        if key not in models:
            models[key] = self.load(self.weights)
        return models[key]
