import attrs

from d2dsim import hookimpl, param
from d2dsim.modules import Miss, Responder
from d2dsim.plugins.responders.batch import after_window


@attrs.define
class Coded(Responder):
    """Gather requests for a while, and send one XOR to each set of devices that can all decode it.

    A device can if it holds the units that the others asked for. The responder knows the caches
    for free. After the placement `subfiles`, and with a `parallel` viewer that asks for all chunks
    at once, this is the delivery of Maddah-Ali and Niesen. A device that loses one of those units
    before the packet goes out is sent its own unit instead.
    """

    window: float = param(0.1, unit="s", minimum=0, help="How long the first request waits.")

    _waiting: list[Miss] = attrs.field(init=False, factory=list)

    def on_request(self, miss: Miss) -> None:
        if not self._waiting:
            after_window(self, self.window, self._send)
        self._waiting.append(miss)

    def _send(self) -> None:
        waiting, self._waiting = self._waiting, []
        devices = sorted({miss.node for miss in waiting}, key=lambda node: node.name)
        packets: dict[frozenset[str], list[list[Miss]]] = {}
        for miss in waiting:
            # Those who hold its unit, and its own device: each of them lacks one unit of a packet.
            party = [node for node in devices if node is miss.node or miss.unit in node.cache.view]
            alike = packets.setdefault(frozenset(node.name for node in party), [])
            packet = next((each for each in alike if _can_decode(miss, each)), None)
            if packet is None:
                alike.append(packet := [])
            packet.append(miss)
        for packet in (packet for alike in packets.values() for packet in alike):
            self.serve(packet, bits=max(miss.unit.size for miss in packet))


def _can_decode(miss: Miss, packet: list[Miss]) -> bool:
    return all(
        other.node is not miss.node
        and other.unit in miss.node.cache.view
        and miss.unit in other.node.cache.view
        for other in packet
    )


@hookimpl
def d2dsim_responders() -> dict[str, type[Responder]]:
    return {"coded": Coded}
