"""The drops of `classic-d2d-sinr` as a researcher would script them, in numpy alone."""

import numpy as np

SIDE, DENSITY, REACH, FILES, SLOTS = 700.0, 0.5e-3, 75.0, 20, 2
POWER, NOISE = 1e-4, 1e-11


def drop(random, popularity, presence):
    """Return the shares of the askers that find their file, and that also get it over the air."""
    askers, servers = (random.random((n, 2)) * SIDE for n in random.poisson(DENSITY * SIDE**2, 2))
    teeth = random.random((len(askers) + len(servers), 1)) + np.arange(SLOTS)
    caches = presence.cumsum().searchsorted(teeth, "right")
    wanted = random.choice(FILES, len(askers), p=popularity)
    own = (caches[: len(askers)] == wanted[:, None]).any(axis=1)
    offsets = (askers[:, None] - servers + SIDE / 2) % SIDE - SIDE / 2
    distances = np.hypot(offsets[..., 0], offsets[..., 1])
    holds = (caches[len(askers) :] == wanted[:, None, None]).any(axis=2)
    usable = np.where(holds & (distances <= REACH), distances, np.inf)
    linked = np.flatnonzero(~own & np.isfinite(usable.min(axis=1)))
    senders, mine = np.unique(usable[linked].argmin(axis=1), return_inverse=True)
    paths = distances[np.ix_(linked, senders)]
    powers = POWER * paths**-4 * random.standard_exponential(paths.shape)
    signal = powers[np.arange(len(linked)), mine]
    decoded = signal >= NOISE + powers.sum(axis=1) - signal
    return (own.sum() + len(linked)) / len(askers), (own.sum() + decoded.sum()) / len(askers)
