"""The command line of `d2dsim replay`."""

from __future__ import annotations

import contextlib
import itertools
import json
import re
import sys
import traceback
from collections.abc import Iterator
from typing import Any

import click

from d2dsim.cli import options
from d2dsim.errors import D2DSimError, InputError, RunError, warn
from d2dsim.tools.table_options import in_terms_of_flags, table_from, table_options

_COLUMNS = {"hit_ratio.local": ".4f", "byte_hit_ratio": ".4f", "hits": ",", "misses": ","}


@click.command(short_help="Run a request log through one cache.")
@click.option(
    "--policy",
    "policies",
    multiple=True,
    default=["lru"],
    metavar="P",
    help="A name, or '{type: NAME, PARAMETER: VALUE}'.  [default: lru]",
)
@click.option(
    "--capacity",
    "capacities",
    multiple=True,
    required=True,
    metavar="N",
    help="A number of objects, a size such as 500MB, or a share of the working set such as 10%.",
)
@click.option("--ttl", metavar="TIME", help="Drop an object this long after it was cached.")
@click.option(
    "--warmup",
    metavar="TIME",
    help="Count only the requests from this time on, or after this share of the log's time.",
)
@click.option(
    "--known-popularity",
    type=click.Choice(["exact", "past"], case_sensitive=False),
    default="exact",
    help="What policies know: the whole log's counts, or those so far.  [default: exact]",
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=1, metavar="N", help="For random policies."
)
@options.plugin_option
@table_options
@click.option("--date-format", metavar="FORMAT", help="As in '%d/%m/%Y %H:%M'.")
@click.option("--format", metavar="text|access_log|oracle_general", help="The kind of file.")
@click.option("--statuses", metavar="N,N", help="The HTTP statuses that count, as in 200,304.")
@options.json_option
def replay(
    policies: tuple[str, ...],
    capacities: tuple[str, ...],
    ttl: str | None,
    warmup: str | None,
    statuses: str | None,
    known_popularity: str,
    seed: int,
    plugins: tuple[str, ...],
    as_json: bool,
    **reading: Any,
) -> None:
    """Run the request log FILE through one cold cache, for each policy and capacity.

    Repeat --policy and --capacity, or put commas between their values. How to read FILE is found
    out; the options from --columns on settle what cannot be.
    """
    from d2dsim.config import Structurer
    from d2dsim.plugins.generators.request_log import RequestLog
    from d2dsim.tools.replay import arguments
    from d2dsim.tools.replay.cache import Replay

    # What a plugin prints must not land among the results.
    with contextlib.redirect_stdout(sys.stderr):
        registry = options.registry_from(plugins)
        chosen = list(arguments.policies_from(policies, Structurer(registry)))
        rooms = list(arguments.capacities_from(capacities))
        lifetime = None if ttl is None else arguments.ttl_from(ttl)
        with in_terms_of_flags():
            reading["statuses"] = re.findall(r"[^\s,\[\]]+", statuses or "")
            file = table_from(RequestLog, reading, registry)
            log = (read := file.read()).log
            sized = any(room.in_bits for room in rooms)
            shares = any(room.share is not None for room in rooms)
            if (sizes := file.sizes(log) if sized or shares else None) is None and sized:
                hint = "Give a number of objects."
                hint += " Or say where the sizes are in `columns`." * read.is_table
                raise InputError(
                    "has no sizes, so a capacity cannot be one", file=file.file, hint=hint
                )
        start = 0.0 if warmup is None else arguments.warmup_from(warmup, log.span)
        if (lifetime or start) and not read.timed:
            warn(f"{file.file} has no times, so its requests are taken to be one second apart.")
        bits = None if sizes is None else sum(sizes.tolist())
        rooms = [room.of(len(log.counts), bits) for room in rooms]
        replay = Replay(log, lifetime, known_popularity == "past", seed, start)
        runs: list[dict[str, Any]] = []
        for (name, policy), room in itertools.product(chosen, rooms):
            with _blaming(name):
                metrics = replay.run(policy, room.amount, sizes if room.in_bits else None)
            point = {"policy": name, "capacity": room.written}
            runs.append({"point": point, "replication": 0, "metrics": metrics})
    if as_json:
        click.echo(json.dumps(runs, indent=2))
    else:
        caption = f"{log.requests:,} requests for {len(log.counts):,} objects, from a cold start."
        if start:
            counted = runs[0]["metrics"]["requests.units"]
            caption += f" The {counted:,} from {start:,g} s on are counted."
        whole = f"their {bits // 8:,} bytes" if bits else "their number"
        _print(runs, caption + f" A share is of {whole}." * shares)


@contextlib.contextmanager
def _blaming(policy: object) -> Iterator[None]:
    try:
        yield
    except D2DSimError:
        raise
    except Exception as error:
        frames = traceback.format_exception(error, limit=-3)
        raise RunError(f"the policy {policy} failed:\n{''.join(frames).rstrip()}") from error


def _print(runs: list[dict[str, Any]], caption: str) -> None:
    from d2dsim.names import label
    from d2dsim.reports import NO_VALUE, TextTable, print_table

    shown = [name for name in _COLUMNS if any(run["metrics"][name] is not None for run in runs)]
    rows = [
        [label(value) for value in run["point"].values()]
        + [NO_VALUE if (n := run["metrics"][m]) is None else f"{n:{_COLUMNS[m]}}" for m in shown]
        for run in runs
    ]
    names = ["policy", "capacity", *shown]
    print_table(TextTable(caption, names, [""] * len(names), rows, keys=2))
