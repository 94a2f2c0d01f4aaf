"""Export of a short exchange to a Mermaid sequence diagram.

The diagram has up to 200 steps. It draws a message when it arrives or is lost, and a decision as a
note.
"""

import itertools
import re
from collections.abc import Collection, Iterable

from d2dsim.errors import InputError
from d2dsim.tracing.log import details
from d2dsim.tracing.reader import Address, Record

MOST_STEPS = 200

_ARROWS = {"deliver": "->>", "drop": "-x", "send": "-->>"}


def sequence_diagram(records: Iterable[Record], devices: Collection[Address] = ()) -> list[str]:
    """Return the lines of a diagram with an arrow for each receiver and a note for each decision.

    A message is drawn when it arrives or is lost. Only a send whose fate is not among the
    records is drawn itself, dotted. If `devices` are given, only their arrows are kept.
    """
    # A step takes two records at most: a send and its fate.
    chosen = list(itertools.islice(records, 2 * MOST_STEPS + 1))
    settled = {
        (record["cause"], target)
        for record in chosen
        if record["event"] in ("deliver", "drop")
        for target in record["targets"]
    }
    names: dict[Address, str] = {}
    steps = []

    def name(address: Address) -> str:
        return names.setdefault(address, f"m{len(names)}")

    for record in chosen:
        source = record["source"]
        words = _escaped(f"{record['time']:.6g} s {record['type']} {details(record)}".rstrip())
        if record["event"] == "decision":
            steps.append(f"Note over {name(source)}: {words}")
        for target in record["targets"]:
            shown = not devices or source in devices or target in devices
            if shown and (record["id"], target) not in settled:
                steps.append(f"{name(source)}{_ARROWS[record['event']]}{name(target)}: {words}")
    if len(steps) > MOST_STEPS or len(chosen) > 2 * MOST_STEPS:
        raise InputError(
            f"the diagram would have more than {MOST_STEPS} steps",
            hint="Narrow it with --start, --stop, --device, --type, --chain or --effects.",
        )
    participants = [
        f"participant {names[a]} as {f'device {a}' if isinstance(a, int) else _escaped(a)}"
        for a in sorted(names, key=lambda a: (0, a) if isinstance(a, int) else (1, 0))
    ]
    return ["sequenceDiagram", *(f"    {line}" for line in participants + steps)]


def _escaped(words: str) -> str:
    """Write as entity codes whatever Mermaid might read as syntax or as HTML."""
    return re.sub(r"[^A-Za-z0-9 _.,=+/\[\]-]", lambda match: f"#{ord(match[0])};", words)
