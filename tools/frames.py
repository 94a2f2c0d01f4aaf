"""`d2dsim frames`."""

import json
from typing import Any

import click

from d2dsim.cli import options


@click.command(short_help="Report the scene-change dynamics of a frame trace.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option("--columns", metavar="NAME=WHERE", help="The heading or position of type or size.")
@click.option("--units", metavar="size=UNIT", help="Of bare numbers.  [default: size=byte]")
@click.option("--header", metavar="true|false", help="Whether a row names the columns.")
@click.option("--delimiter", metavar="D", help="comma, semicolon, tab, pipe or space.")
@click.option("--decimal", metavar="point|comma", help="The decimal mark.")
@click.option("--encoding", metavar="NAME", help="As in cp1251.")
@options.json_option
def frames(as_json: bool, **reading: Any) -> None:
    """Report the scene-change dynamics of FILE, which has a frame's type and size on each line.

    How to read FILE is found out; the options settle what cannot be.
    """
    from d2dsim.config.structuring import Structurer
    from d2dsim.config.tree import Node, Place
    from d2dsim.plugins.catalogs.frame_trace import FrameTrace
    from d2dsim.reports.terminal import print_rows
    from d2dsim.tools.replay_arguments import in_terms_of_flags

    given = {key: _value(key, text) for key, text in reading.items() if text is not None}
    structurer = Structurer(options.registry_from(()))
    with in_terms_of_flags():
        scene = structurer.structure(Node.of(given, Place("")), FrameTrace).statistics()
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


def _value(option: str, text: str) -> Any:
    """Return an option as a scenario has it: `type=1,size=3` is `{type: 1, size: 3}`."""
    from d2dsim.config.tree import Place
    from d2dsim.config.yaml_reader import parse_yaml

    if option not in ("columns", "units"):
        return text
    mapping = "{" + text.strip("{}").replace("=", ": ") + "}"
    return parse_yaml(mapping, Place(f"--{option}")).plain()
