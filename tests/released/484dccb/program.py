"""A user's program. It writes its files into the working folder, and prints what it found."""

import json
from pathlib import Path

from every_kind import Crowded

import d2dsim
from d2dsim.tables import Column, TableFile, read_table
from d2dsim.testing import make_cache

HERE = Path(__file__).parent
# Their definitions have not been corrected since.
METRICS = ["tally.*", "served.*", "failed.blocked", "energy.total", "goodput", "signaling.bits*"]


def main():
    found = {}
    d2dsim.run(HERE / "study.yaml", set={"seed": 7}, out="out", jobs=1, trace=True)
    results = d2dsim.load("out")
    for row in results.summary(METRICS).to_dict("records"):
        found[f"{row['devices.cache.policy']} {row['metric']}"] = row["mean"]
    for row in results.compare("lru", ["energy.total"]).to_dict("records"):
        found[f"{row['devices.cache.policy']} against lru"] = row["relative"]
    found["runs"] = len(results.to_dataframe())
    evictions = d2dsim.read_trace("out", run="coopd", types="Eviction")
    found["first eviction"] = next(iter(evictions))["time"]

    tennis = {"network": "tennis", "duration": "50 s", "metrics": ["rally"]}
    (match,) = d2dsim.run(tennis, plugins=[HERE / "every_kind.py"], jobs=1).runs
    found["rally"] = match.metrics["rally"]

    cache = make_cache(Crowded(near=5), holds=[0, 1], neighbours={30: [1]})
    found["victim"] = cache.request(2)[0]

    Path("places.csv").write_text("x (km)\n1.5\n")
    table = read_table(TableFile(file=Path("places.csv")), [Column("x", "number", unit="m")])
    found["metres"] = sum(x for _, (x,) in table)
    return found


if __name__ == "__main__":
    print(json.dumps(main(), indent=1))
