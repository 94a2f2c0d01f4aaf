"""
Does transcoding spare the backhaul?
====================================

Each video has a large and a small version. This station caches only the large ones, and its
responder makes a small one when it is asked for, which takes time and energy.
"""

import d2dsim

results = d2dsim.run("transcoding.yaml")
results.plot("backhaul.bits")

# %%
# Less is fetched, but at these costs the total energy stays about the same.

results.summary(["energy.total"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /examples/schemes/transcoding.py
#    :caption: transcoding.py
#    :language: python
#
# .. literalinclude:: /examples/schemes/transcoding.yaml
#    :caption: transcoding.yaml
#    :language: yaml
