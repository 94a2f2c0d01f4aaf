import attrs

from d2dsim import hookimpl
from d2dsim.modules import AutoSignaling, Signaling


@attrs.define
class NoSignaling(Signaling):
    """Send nothing and hear nothing, so that a policy knows of no neighbour."""

    silent = True


@hookimpl
def d2dsim_signaling() -> dict[str, type[Signaling]]:
    return {"auto": AutoSignaling, "none": NoSignaling}
