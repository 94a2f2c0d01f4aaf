"""`python -m d2dsim` is the `d2dsim` command."""

from d2dsim.cli.main import main

main(prog_name="d2dsim")
