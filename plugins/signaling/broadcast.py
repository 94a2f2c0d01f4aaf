from collections.abc import Sequence

import attrs

from d2dsim import InputError, handles, hookimpl, param
from d2dsim.modules import (
    CacheChanged,
    CacheDelta,
    CacheState,
    LockDown,
    Signaling,
    StateRequest,
    Unit,
)


@attrs.define(on_setattr=attrs.setters.NO_OP)
class Broadcast(Signaling):
    """Announce the cache to every device in range: at the start, on each change, periodically.

    The first announcement is a full `CacheState`. With `deltas` the later ones carry only the
    changes; a device that finds it has missed one asks for a full state. A device that will not
    serve its neighbours announces nothing, and still listens.

    Announcements carry a sequence number, so a late one never replaces a newer one. A delta is
    applied only to the announcement just before it. After a gap the receiver keeps what it knew and
    sends a `StateRequest`, and one full broadcast answers all requests that arrive at the same
    instant. Use `expiry` with a shorter `period`, or a quiet neighbour is forgotten.
    """

    on_each_change: bool = param(
        True, key="on_change", help="Announce after each change, and when a device comes in range."
    )
    period: float | None = param(
        None,
        unit="s",
        minimum=1e-3,
        recurs=True,
        help="Announce this often, each device at its own random phase.",
    )
    deltas: bool = param(False, help="Send what changed, not the full state.")
    expiry: float | None = param(
        None,
        unit="s",
        above=0,
        help="Forget a neighbour's announcement this long after it was sent.",
    )

    hold_off: float = param(
        0.0,
        unit="s",
        minimum=0,
        help="The least time between two announcements. Those that fall due meanwhile become one.",
    )

    _quiet_until: float = attrs.field(init=False, default=0.0)
    _owed: bool | None = attrs.field(init=False, default=None)
    """Whether the announcement that is being held off is a full one, if there is any."""
    _sequence: int = attrs.field(init=False, default=0)
    _announced: tuple[Unit, ...] = attrs.field(init=False, default=())
    _ticking: bool = attrs.field(init=False, default=False)
    _answering: bool = attrs.field(init=False, default=False)

    def __attrs_post_init__(self) -> None:
        if not self.on_each_change and self.period is None:
            hint = "Give a `period`."
            raise InputError("would never announce a change", key="on_change", hint=hint)

    def initialize(self) -> None:
        self.table.expiry = self.expiry
        self._announce(full=True)
        self._start_ticking()

    def on_willingness(self) -> None:
        self._send(full=True)  # It is empty if the device no longer serves.
        self._start_ticking()

    def on_change(self, change: CacheChanged) -> None:
        if self.on_each_change:
            self._announce(full=not self.deltas)

    def on_arrival(self, devices: Sequence[int]) -> None:
        if self.on_each_change:
            self._announce(full=True)

    @handles(CacheDelta)
    def on_delta(self, delta: CacheDelta) -> None:
        known = self.table.state(delta.sender)
        if known and delta.sequence == known.sequence + 1:
            self.table.update(delta.applied_to(known))
        elif not known or delta.sequence > known.sequence:
            self.transmit(StateRequest(self.device), to=[delta.sender])

    @handles(StateRequest)
    def on_state_request(self, request: StateRequest) -> None:
        # All who missed the same delta ask at once, and one broadcast answers them.
        if not self._answering:
            self._answering = True
            self.set_timer(0.0, self._answer)

    @handles(LockDown)
    def on_lock_down(self, lock: LockDown) -> None:
        """Ignore a lock from a group of devices that runs lock-down."""

    def _full_state(self, sequence: int, order: tuple[Unit, ...]) -> CacheState:
        return CacheState(self.device, sequence, self.now, order)

    def _answer(self) -> None:
        self._answering = False
        self._announce(full=True)

    def _start_ticking(self) -> None:
        if self.period is not None and self.willing and not self._ticking:
            self._ticking = True
            self.set_timer(self.period * self.random.random(), self._tick, self.period)

    def _tick(self, period: float) -> None:
        self.set_timer(period, self._tick, period)
        self._announce(full=not self.deltas)

    def _announce(self, full: bool) -> None:
        if not self.willing:
            return
        if self._owed is None and self.now >= self._quiet_until:
            self._send(full)
            return
        if self._owed is None:
            self.set_timer(self._quiet_until - self.now, lambda: self._send(bool(self._owed)))
        self._owed = full or bool(self._owed)

    def _send(self, full: bool) -> None:
        self._owed, self._quiet_until = None, self.now + self.hold_off
        before, order = self._announced, self.eviction_order() if self.willing else ()
        self._announced = order
        self._sequence += 1
        if full:
            self.transmit(self._full_state(self._sequence, order))
            return
        added = tuple(unit for unit in order if unit not in before)
        removed = tuple(unit for unit in before if unit not in order)
        first = order[0] if order else None
        self.transmit(CacheDelta(self.device, self._sequence, self.now, added, removed, first))


@hookimpl
def d2dsim_signaling() -> dict[str, type[Signaling]]:
    return {"broadcast": Broadcast}
