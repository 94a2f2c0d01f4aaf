"""`d2dsim frames`."""

import json
from typing import Any

import click

from d2dsim.cli import options
from d2dsim.tools.table_options import in_terms_of_flags, table_from, table_options


@click.command(short_help="Report the scene-change dynamics of a frame trace.")
@table_options
@options.json_option
def frames(as_json: bool, **reading: Any) -> None:
    """Report the scene-change dynamics of FILE, which has a frame's type and size on each line.

    Bare sizes are bytes. How to read FILE is found out; the options settle what cannot be.
    """
    from d2dsim.plugins.catalogs.frame_trace import FrameTrace
    from d2dsim.reports import print_rows

    with in_terms_of_flags():
        scene = table_from(FrameTrace, reading, options.registry_from(())).statistics()
    results = {
        "frames": (scene.frames, ""),
        "base_bits": (scene.base_bits, "in I and P frames"),
        "enhancement_bits": (scene.enhancement_bits, "in B frames"),
        "layer_ratio": (scene.layer_ratio, "B / (I + P)"),
        "difference_variance": (scene.difference_variance, "of successive sizes, in bit^2"),
    }
    if as_json:
        click.echo(json.dumps({name: value for name, (value, _) in results.items()}, indent=2))
    else:
        print_rows(
            (name, f"{value:,}" if isinstance(value, int) else f"{value:.6g}", meaning)
            for name, (value, meaning) in results.items()
        )
