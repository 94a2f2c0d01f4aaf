"""How much of a transmitter's power arrives: path loss, shadowing and fading."""

import functools
import hashlib
import itertools
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from d2dsim import PluginError
from d2dsim.modules import Link, PathLoss

_LEVELS = 2**16
"""The values that a steady draw can take. The normal ones reach 4.3 standard deviations."""
_BATCH = 4096

Fades = dict[object, float]


@attrs.frozen
class Emitter:
    """A kind of transmitter: a power law, times a `model` if it has one."""

    at_one_metre: float
    exponent: float
    model: PathLoss | None = None
    nearest: float = 1.0
    """Anything nearer counts as this far."""

    def received(self, distance: float) -> float:
        """Return the watts that the power law leaves."""
        return float(self.at_one_metre * max(distance, self.nearest) ** -self.exponent)


@attrs.define
class End:
    """One end of a link."""

    point: complex
    token: int
    """Stands for this node in this place, in the steady draws."""


class Propagation:
    """All that makes a link differ from its emitter's power law.

    A steady draw is read from the product of two tokens. So it needs no memory, is the same in
    both directions, and does not depend on which links a policy has used before.
    """

    def __init__(
        self,
        carrier: float,
        shadowing: float,
        decorrelation: float,
        rician_k: float | None,
        stream: Callable[[str], np.random.Generator],
    ) -> None:
        self._carrier = carrier
        self._shadows = _shadows(shadowing) if shadowing else None
        self._decorrelation = decorrelation
        self._salt = int(stream("medium.shadowing").integers(2**62))
        self._ends: dict[int, End] = {}
        fades = () if rician_k is None else _fades(rician_k, stream("medium.fading"))
        self._fade = None if rician_k is None else itertools.chain.from_iterable(fades).__next__

    def end(self, node: int, point: complex) -> End:
        """Return a node as the end of a link. A base station's number is negative."""
        end = self._ends.get(node)
        if end is None or end.point != point:
            tile = point.real // self._decorrelation, point.imag // self._decorrelation
            key = f"{self._salt}/{node}/{int(tile[0])}/{int(tile[1])}".encode()
            token = int.from_bytes(hashlib.blake2b(key, digest_size=8).digest()) | 1
            end = self._ends[node] = End(point, token)
        return end

    def gain(
        self,
        model: PathLoss | None,
        sender: End,
        receiver: End,
        distance: float,
        fades: Fades,
        key: object,
    ) -> float:
        """Return the gain between two ends. The path's fading is kept in `fades` under `key`."""
        bits = sender.token * receiver.token
        level = bits >> 48 & 0xFFFF
        gain = self._shadows[level] if self._shadows else 1.0
        if self._fade:
            if (fade := fades.get(key)) is None:
                fade = fades[key] = self._fade()
            gain *= fade
        if model is None:
            return gain
        draws = ((bits >> 32 & 0xFFFF) + 0.5) / _LEVELS, _normals()[level]
        link = Link(max(distance, 1.0), self._carrier, sender.point, receiver.point, *draws)
        return gain * model_gain(model, link)


def model_gain(model: PathLoss, link: Link) -> float:
    """Return a model's loss as the share of the power that arrives."""
    loss = model.loss(link)
    try:
        if loss >= -300:
            return float(10 ** (-loss / 10))
    except TypeError:
        pass
    raise PluginError(f"the path loss {type(model).__name__} gave {loss!r}, not a loss in dB")


@functools.cache
def _normals() -> list[float]:
    from scipy.special import ndtri

    return list(ndtri((np.arange(_LEVELS) + 0.5) / _LEVELS).tolist())


@functools.lru_cache(maxsize=4)
def _shadows(deviation: float) -> list[float]:
    return list((10 ** (-deviation * np.array(_normals()) / 10)).tolist())


def _fades(k: float, random: np.random.Generator) -> Iterator[list[float]]:
    """Yield batches of |h|^2 with mean 1. The direct path has k times the scattered power."""
    while True:
        real, imaginary = random.standard_normal((2, _BATCH)) * math.sqrt(0.5 / (k + 1))
        yield ((real + math.sqrt(k / (k + 1))) ** 2 + imaginary**2).tolist()
