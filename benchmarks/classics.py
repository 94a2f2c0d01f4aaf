"""Runs the bundled classics, prints the figures of docs/classics.md, and draws its pictures."""

from pathlib import Path

import d2dsim

IMAGES = Path(__file__).parents[1] / "docs" / "images"
RESULTS = {
    "geographic": "hit_ratio.station",
    "d2d": "hit_ratio.edge",
    "d2d-sinr": "hit_ratio.edge",
    "clusters": "slot.links",
    "contacts": "hit_ratio.edge",
    "coded": "slot.files",
    "batching": "downlink.transmissions",
    "queue": "latency.mean",
}

if __name__ == "__main__":
    for name, metric in RESULTS.items():
        results = d2dsim.run(f"classic-{name}")
        results.plot(metric).savefig(IMAGES / f"classic-{name}.png", dpi=130)
        print(name, results.summary([f"*{metric}"]).to_string(), *results.warnings, sep="\n")
