"""The built-in plugins: a folder for each kind, and a file for each idea.

Each file registers itself with its own hook, exactly as a user's plugin file does.
"""

import importlib
import pkgutil
from types import ModuleType

from d2dsim import hookimpl

# No other plugin may take these names. Any other built-in gives way to a user's plugin of its name,
# which may be older than it. So this list must never grow.
_RESERVED = {
    "network": "custom d2d",
    "module": "job_source server sink",
    "metric": "census che_approximation efficiency energy_split latency outcomes per_device "
    "placement_theory policy_time signaling time_series view_accuracy "
    "waiting_time",
    "policy": "arc belady coopa coopd cppc epdc fifo gdsf lfu lppc lru marginal min_acc opt "
    "pdc qlru random s3fifo sieve slru static sxo",
    "signaling": "auto broadcast lockdown none",
    "generator": "poisson shot_noise tastes trace",
    "placement": "dps empty most_popular optimal pop popularity random random_zipf "
    "truncated_uniform truncated_zipf uniform",
    "topology": "fixed graph graphml grid positions ppp thomas",
    "mobility": "churn random_waypoint trace",
    "catalog": "coded_segments flat_files layered_video",
    "popularity": "mandelbrot_zipf zipf",
    "channel": "ideal radio",
}


@hookimpl
def d2dsim_plugins() -> list[ModuleType]:
    """Offer every file in this package."""
    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    return [importlib.import_module(module.name) for module in found if not module.ispkg]
