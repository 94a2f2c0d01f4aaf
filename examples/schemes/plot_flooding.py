"""
What does it cost to find a holder?
===================================

By default a device finds the nearest holder for free. This strategy sends a query to the neighbours
and waits, and ``miss.resume()`` ends the wait at the first reply.
"""

import d2dsim

results = d2dsim.run("flooding.yaml")
results.plot("hit_ratio.edge")

# %%
# A lost query or reply sends the request to the station, after the whole timeout.

results.summary(["latency.mean", "energy.signaling"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /examples/schemes/flooding.py
#    :caption: flooding.py
#    :language: python
#
# .. literalinclude:: /examples/schemes/flooding.yaml
#    :caption: flooding.yaml
#    :language: yaml
