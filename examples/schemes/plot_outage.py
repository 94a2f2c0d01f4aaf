"""
What happens when the station fails?
====================================

This needs no plugin. The scenario's events take the base station away for ten minutes, and later
bring a flash crowd for other contents.
"""

import matplotlib.pyplot as plt

import d2dsim

results = d2dsim.run("outage")
series = results.table("series", summary=True).query("metric == 'hit_ratio.edge'")

figure, axes = plt.subplots(figsize=(6, 3), layout="constrained")
for policy, rows in series.groupby("devices.cache.policy"):
    axes.plot(rows["time"] / 60, rows["mean"], label=policy)
    axes.fill_between(rows["time"] / 60, rows["low"], rows["high"], alpha=0.15)
axes.set(xlabel="Time (min)", ylabel="Edge hit ratio")
axes.legend(ncols=4)
plt.show()

# %%
# The neighbours go on serving while the station is away, from minute 15 to 25. At minute 30 the
# caches hold the wrong contents, and the policies differ in how soon they let those go.
# ``d2dsim report`` draws such figures too, with the events marked.

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/outage.yaml
#    :caption: outage.yaml
#    :language: yaml
