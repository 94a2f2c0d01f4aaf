"""The bundled scenarios."""

from pathlib import Path

from d2dsim import hookimpl


@hookimpl
def d2dsim_scenarios() -> dict[str, Path]:
    """Offer every YAML file in this folder."""
    return {path.stem: path for path in Path(__file__).parent.glob("*.yaml")}
