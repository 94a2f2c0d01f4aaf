"""The `d2dsim` command: it finds the subcommands, and turns errors into messages."""

import codecs
import io
import os
import sys
import warnings
from typing import Any

import click

from d2dsim import __version__
from d2dsim.errors import D2DSimError, D2DSimWarning, RunError
from d2dsim.installed import entry_points

COMMANDS = "d2dsim.commands"

_IN_ASCII = str.maketrans({"±": "+-", "×": "x", "−": "-", "µ": "u", "─": "-", "…": "..."})


class _Commands(click.Group):
    """Subcommands come from entry points, so the framework need not know the D2D ones."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        codecs.register_error("d2dsim", _spelt_out)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="d2dsim")
        return super().main(*arguments, **options)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["d2dsim.command"] = ["d2dsim", *args]
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(dict.fromkeys(entry.name for entry in entry_points(COMMANDS)))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return next((e.load() for e in entry_points(COMMANDS) if e.name == cmd_name), None)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", D2DSimWarning)
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("\nInterrupted. With --out, the same command resumes a study.", err=True)
            ctx.exit(130)
        except BrokenPipeError:
            # The reader, such as `head`, has had enough. Python must not flush to it again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except (D2DSimError, OSError) as error:
            click.echo(f"{click.style('Error:', fg='red', bold=True)} {error}", err=True)
            ctx.exit(1 if isinstance(error, RunError | OSError) else 2)


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """Write what a terminal's encoding lacks: our own signs in ASCII, and the rest as escapes."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end].translate(_IN_ASCII)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    context = click.get_current_context(silent=True)
    shown = context.meta.setdefault("d2dsim.warnings", set()) if context else set()
    if str(message) not in shown:
        shown.add(str(message))
        click.echo(f"{click.style('Warning:', fg='yellow', bold=True)} {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="d2dsim")
def main() -> None:
    """Simulate caching in device-to-device edge networks.

    Start with: d2dsim run demo --baseline lru
    """
