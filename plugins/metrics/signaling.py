import re
from collections import Counter

import attrs

from d2dsim import Metric, handles, hookimpl
from d2dsim.modules import CacheDelta, CacheState, ControlMessage, LockDown, Signaled, StateRequest
from d2dsim.plugins.metrics.standard import StandardMetric
from d2dsim.plugins.signaling.lockdown import LockHonoured, LockOverridden


@attrs.define
class SignalingCost(StandardMetric):
    """Control messages and their bits, in all and by type, and what became of the locks.

    `signaling.broadcasts` counts announcements, full or delta, and `signaling.lockdowns` counts
    `LockDown` messages. `locks.sent` counts each device that one was addressed to, as
    `signaling.lost` counts each device that missed a message.
    """

    result_names = (
        *(f"signaling.{name}" for name in ("broadcasts", "lockdowns", "bits", "lost")),
        *("signaling.messages.*", "signaling.bits.*"),
        *(f"locks.{fate}" for fate in ("sent", "honoured", "overridden")),
    )
    units = {"signaling.bits*": "bit"}

    def start(self) -> None:
        built_in = dict.fromkeys((CacheState, CacheDelta, StateRequest, LockDown), 0)
        self._messages: Counter[type[ControlMessage]] = Counter(built_in)
        self._bits: Counter[type[ControlMessage]] = Counter(built_in)
        self._lost = self._locks = self._honoured = self._overridden = 0

    @handles(Signaled)
    def on_signaled(self, signaled: Signaled) -> None:
        kind = type(signaled.message)
        self._messages[kind] += 1
        self._bits[kind] += signaled.bits
        self._lost += signaled.lost
        if kind is LockDown:
            self._locks += signaled.received + signaled.lost

    @handles(LockHonoured)
    def on_honoured(self, lock: LockHonoured) -> None:
        self._honoured += 1

    @handles(LockOverridden)
    def on_overridden(self, lock: LockOverridden) -> None:
        self._overridden += 1

    def results(self) -> dict[str, float | None]:
        messages = self._messages
        return {
            "signaling.broadcasts": sum(n for kind, n in messages.items() if kind.announcement),
            "signaling.lockdowns": messages[LockDown],
            "signaling.bits": self._bits.total(),
            "signaling.lost": self._lost,
            **{f"signaling.messages.{_snake(kind)}": n for kind, n in messages.items()},
            **{f"signaling.bits.{_snake(kind)}": n for kind, n in self._bits.items()},
            "locks.sent": self._locks,
            "locks.honoured": self._honoured,
            "locks.overridden": self._overridden,
        }


def _snake(kind: type) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).lower()


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"signaling": SignalingCost}
