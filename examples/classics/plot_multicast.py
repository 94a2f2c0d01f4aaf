"""
How much does multicast save?
=============================

A station can answer several requests with one transmission. In batching, the first request for a
file opens a window w, and all who ask within it are served together. Requests at the rate λ then
make ``λ / (1 + λw)`` transmissions a second.
"""

import d2dsim

results = d2dsim.run("classic-batching")
results.plot("downlink.transmissions")

# %%
# Coded caching, after Maddah-Ali and Niesen, saves even when all want different files. K users each
# hold a share m of every file, and plain delivery sends ``K (1 - m)`` files in a slot. Coded
# delivery sends ``1 + Km`` times less.

d2dsim.run("classic-coded").summary(["*slot.files"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /scenarios/classic-batching.yaml
#    :caption: classic-batching.yaml
#    :language: yaml
#
# .. literalinclude:: /scenarios/classic-coded.yaml
#    :caption: classic-coded.yaml
#    :language: yaml
