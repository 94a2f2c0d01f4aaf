"""
How far does a file spread by itself?
=====================================

The station gives a file to two devices, which pass it on to those that they meet. At a deadline,
the station sends it to the rest in one multicast.
"""

import d2dsim

results = d2dsim.run("epidemic.yaml")
results.plot("prefetch.served.d2d")

# %%
# The later the deadline, the fewer of the 60 devices need the station.

results.summary(["prefetch.served.base_station"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /examples/schemes/epidemic.py
#    :caption: epidemic.py
#    :language: python
#
# .. literalinclude:: /examples/schemes/epidemic.yaml
#    :caption: epidemic.yaml
#    :language: yaml
