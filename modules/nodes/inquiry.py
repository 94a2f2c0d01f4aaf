"""Asking a holder under announced discovery, over a control channel that may lose the question.

The device sends an `Ask` to the nearest neighbour that its table lists as a holder. One that has
the unit sends no answer but the unit itself, or `Declined` if its responder refuses. One that no
longer has it answers `Gone`, and the device corrects its table and asks the next. A holder that is
away or out of range never answers.

These messages cross the control channel. If one is lost, or the two take longer than its `timeout`,
the device passes that holder over for this miss, and its table stays as it was. With no holder left
the request goes to the base station, which is asked instantly and for free. Without one it fails:
as `stale` after a `Gone` or a timeout, and otherwise as `unavailable`.

A trace shows a message that comes too late as dropped. It still costs its receiver energy, and
`signaling.lost` leaves it out. The default `timeout` has no room for the time that a control `rate`
takes, so a run warns if that makes a message late.
"""

import math
from typing import Any

import attrs

from d2dsim import Decision
from d2dsim.modules.air.control import ControlChannel
from d2dsim.modules.air.port import Port
from d2dsim.modules.caching.announcements import ControlMessage
from d2dsim.modules.content.requests import Reason
from d2dsim.modules.nodes.attempt import Attempt
from d2dsim.modules.nodes.strategy import Miss


@attrs.frozen
class Ask(ControlMessage):
    """With announced discovery: a node asks the holder that it believes in, or a station."""

    inquiry: "Inquiry"

    @property
    def miss(self) -> Miss:
        """What it is about."""
        return self.inquiry.attempt.miss

    @property
    def holder(self) -> int | None:
        """The device that is asked, or None for a base station."""
        return self.inquiry.attempt.path[0].device

    @property
    def entries(self) -> int:
        """How many units it names."""
        return 1

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.miss.request.payload() | {"holder": self.holder}


@attrs.frozen
class Gone(Ask):
    """The answer to an `Ask` for a unit that the holder no longer has."""


@attrs.frozen
class Declined(Gone):
    """The answer to an `Ask` that the holder's responder refuses."""


@attrs.frozen
class TimedOut(Decision):
    """An `Ask` or its answer was lost or late, and the node passes that holder over."""

    ask: Ask

    def payload(self) -> dict[str, Any]:
        """Return what a trace shows."""
        return self.ask.payload()


class Inquiry:
    """One `Ask` and what comes of it. A holder that serves sends no answer but the unit."""

    def __init__(self, attempt: Attempt, control: ControlChannel) -> None:
        self.attempt = attempt
        self._control = control
        self._deadline = control.now + control.timeout

    def ask(self) -> None:
        """Send the question to the holder."""
        holder, asker = self.attempt.path[0], self.attempt.path[-1]
        if asker.present:
            self._tell(Ask(asker.address, self), asker, holder)
        else:
            self.attempt.fail("out_of_range")

    def on_arrival(self, ask: Ask) -> bool:
        """Return whether the holder is to answer a question that has reached it."""
        attempt = self.attempt
        if not attempt.path[0].reaches(attempt.receiver):
            self._wait_in_vain(ask)
            return False
        attempt.reply = self._answer
        return not attempt.over

    def on_answer(self, answer: Gone) -> None:
        """Go on after a no. Only `Gone` says anything of the holder's cache."""
        if type(answer) is Declined:
            self.attempt.fail("refused")
            return
        device = self._listener().device
        table = None if device is None else self._control.board.tables.get(device)
        self.attempt.shunned = table is None
        if table is not None and answer.holder is not None:
            table.retract(answer.holder, self.attempt.request.unit)
        self.attempt.fail("stale")

    def _answer(self, reason: Reason) -> None:
        holder, control = self.attempt.path[0], self._control
        self.attempt.reply = None
        if control.now > self._deadline:  # Its responder took its time.
            self._deadline = control.now + control.timeout
        answer = (Declined if reason == "refused" else Gone)(holder.address, self)
        if holder.present:
            self._tell(answer, holder, self._listener())
        else:
            self._wait_in_vain(answer)

    def _listener(self) -> Port:
        """Return the node whose belief is at stake: the first relay, or else the asker."""
        return self.attempt.path[1]

    def _tell(self, message: Ask, sender: Port, receiver: Port) -> None:
        control, path = self._control, self.attempt.path
        measured, in_range = self.attempt.request.measured, path[0].reaches(path[1])
        delay = control.pass_on(message, sender, receiver if in_range else None, measured)
        if control.now + delay <= self._deadline:
            sender.send_to(receiver, message, delay)
        else:
            if measured and delay < math.inf:
                control.warn_of_lateness()
            control.lose(message, sender, receiver, self._deadline - control.now, self._time_out)

    def _wait_in_vain(self, message: Ask) -> None:
        self._control.set_timer(self._deadline - self._control.now, self._time_out, message)

    def _time_out(self, message: Ask) -> None:
        if not self.attempt.over:
            self.attempt.path[-1].emit(TimedOut(message))
            self.attempt.shunned = True
            self.attempt.fail("stale")
