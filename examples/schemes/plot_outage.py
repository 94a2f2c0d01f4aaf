"""
What happens when the station fails?
====================================

This needs no plugin. The scenario's events take the base station away for ten minutes, and later
bring a flash crowd for other contents.
"""

import matplotlib.pyplot as plt

import d2dsim

results = d2dsim.run("outage")
series = results.table("series", summary=True)

figure, both = plt.subplots(2, sharex=True, figsize=(6, 4.5), layout="constrained")
for axes, metric in zip(both, ["completion", "hit_ratio.edge"], strict=True):
    for policy, rows in series[series["metric"] == metric].groupby("devices.cache.policy"):
        axes.plot(rows["time"] / 60, rows["mean"], label=policy)
    axes.set(ylabel=metric)
both[0].legend()
both[1].set(xlabel="Time (min)")
plt.show()

# %%
# While the station is away, from minute 15 to 25, only what the devices hold is served. At minute
# 30 the caches hold the wrong contents, and LRU lets those go soonest. ``d2dsim report`` draws such
# figures too, with intervals and with the events marked.

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/outage.yaml
#    :caption: outage.yaml
#    :language: yaml
