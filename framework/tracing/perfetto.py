"""Export to the Trace Event format, the JSON that Perfetto opens.

Each module is a thread, each record is a slice of no length, and a flow arrow joins a send to each
of its receivers. A broadcast takes an event for each receiver, so filter a large trace first.
"""

import json
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from d2dsim.tracing.reader import Address, Record

_PROCESS = 1


def trace_events(
    records: Iterable[Record], title: str, devices: Collection[Address] = ()
) -> Iterator[str]:
    """Yield the text of a Trace Event file, in which each module is a thread.

    A message arrives once on each receiver's thread, with a flow arrow from its send. If
    `devices` are given, only the arrivals that involve them are kept.
    """
    process = {"ph": "M", "pid": _PROCESS, "name": "process_name", "args": {"name": title}}
    yield f'{{"traceEvents":[\n{json.dumps(process)}'
    for event in _events(records, devices):
        yield f",\n{json.dumps(event, separators=(',', ':'))}"
    yield "\n]}\n"


def _events(records: Iterable[Record], devices: Collection[Address]) -> Iterator[dict[str, Any]]:
    threads: dict[Address, int] = {}
    on_the_way: dict[int | None, int] = {}  # For each send, how many targets have no fate yet.
    for record in records:
        event, places = record["event"], [record["source"]]
        fields: dict[str, Any] = {"args": {"id": record["id"], "cause": record["cause"]}}
        if event in ("deliver", "drop"):
            everyone = not devices or record["source"] in devices
            places = [target for target in record["targets"] if everyone or target in devices]
            fields["args"]["source"] = record["source"]
            if waiting := on_the_way.pop(record["cause"], 0):
                fields |= {"bind_id": hex(record["cause"] or 0), "flow_in": True}
                if waiting > len(record["targets"]):
                    on_the_way[record["cause"]] = waiting - len(record["targets"])
        if "flow_in" not in fields:  # Otherwise the payload is at the other end of the arrow.
            fields["args"]["payload"] = record["payload"]
        if event == "send" and record["targets"]:
            on_the_way[record["id"]] = len(record["targets"])
            fields |= {"bind_id": hex(record["id"]), "flow_out": True}
        for place in places:
            if place not in threads:
                # Thread 1 would be taken for the main thread of process 1.
                threads[place] = _PROCESS + 1 + len(threads)
                name = {"name": f"device {place}" if isinstance(place, int) else place}
                thread = {"pid": _PROCESS, "tid": threads[place]}
                yield {"ph": "M", **thread, "name": "thread_name", "args": name}
            # Slices on a thread must nest, and those of no length always do.
            yield {
                "ph": "X",
                "pid": _PROCESS,
                "tid": threads[place],
                "ts": round(record["time"] * 1e6, 3),
                "dur": 0,
                "cat": event,
                "name": f"{event} {record['type']}",
                **fields,
            }
