from d2dsim import hookimpl
from d2dsim.modules import Responder


@hookimpl
def d2dsim_responders() -> dict[str, type[Responder]]:
    return {"default": Responder}
