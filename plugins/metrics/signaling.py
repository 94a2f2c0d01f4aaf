from collections import Counter

import attrs

from d2dsim import Metric, handles, hookimpl
from d2dsim.modules import LockDown, Signaled
from d2dsim.plugins.metrics.standard import StandardMetric
from d2dsim.plugins.signaling.lockdown import LockHonoured, LockOverridden


@attrs.define
class SignalingCost(StandardMetric):
    """Control messages and their bits, in all and by type, and what became of the locks.

    `signaling.broadcasts` counts announcements, full or delta, and `signaling.lockdowns` counts
    `LockDown` messages. `locks.sent` counts each device that one was addressed to, as
    `signaling.lost` counts each device that missed a message.

    Locks that were lost, ignored, repeated or never needed make up the difference between those
    sent and those in `locks.honoured`, which were first to go and were spared, or
    `locks.overridden`, which were removed all the same. `signaling.bits` counts each message once,
    however many hear it.
    `signaling.messages.TYPE` and `signaling.bits.TYPE` are by type, as in `cache_delta`.
    """

    result_names = (
        *(f"signaling.{name}" for name in ("broadcasts", "lockdowns", "bits", "lost")),
        *("signaling.messages.*", "signaling.bits.*"),
        *(f"locks.{fate}" for fate in ("sent", "honoured", "overridden")),
    )
    units = {"signaling.bits*": "bit"}

    def start(self) -> None:
        built_in = dict.fromkeys(("cache_state", "cache_delta", "state_request", "lock_down"), 0)
        self._messages, self._bits = Counter(built_in), Counter(built_in)
        self._broadcasts = self._lockdowns = self._lost = 0
        self._locks = self._honoured = self._overridden = 0

    @handles(Signaled)
    def on_signaled(self, signaled: Signaled) -> None:
        kind = signaled.kind
        self._messages[kind] += 1
        self._bits[kind] += signaled.bits
        self._broadcasts += signaled.message.announcement
        self._lost += signaled.lost
        if type(signaled.message) is LockDown:
            self._lockdowns += 1
            self._locks += signaled.received + signaled.lost

    @handles(LockHonoured)
    def on_honoured(self, lock: LockHonoured) -> None:
        self._honoured += 1

    @handles(LockOverridden)
    def on_overridden(self, lock: LockOverridden) -> None:
        self._overridden += 1

    def results(self) -> dict[str, float | None]:
        return {
            "signaling.broadcasts": self._broadcasts,
            "signaling.lockdowns": self._lockdowns,
            "signaling.bits": self._bits.total(),
            "signaling.lost": self._lost,
            **{f"signaling.messages.{kind}": n for kind, n in self._messages.items()},
            **{f"signaling.bits.{kind}": n for kind, n in self._bits.items()},
            "locks.sent": self._locks,
            "locks.honoured": self._honoured,
            "locks.overridden": self._overridden,
        }


@hookimpl
def d2dsim_metrics() -> dict[str, type[Metric]]:
    return {"signaling": SignalingCost}
