"""
How stale do copies get?
========================

Each content changes every 40 s. The station then broadcasts an invalidation, and every cache that
hears it drops its copy.
"""

import d2dsim

results = d2dsim.run("invalidation.yaml")
results.plot("age.mean")

# %%
# With no loss, nothing older than 40 s is served. A device that misses a broadcast passes its stale
# copy on.

results.summary(["age.max"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /examples/schemes/invalidation.py
#    :caption: invalidation.py
#    :language: python
#
# .. literalinclude:: /examples/schemes/invalidation.yaml
#    :caption: invalidation.yaml
#    :language: yaml
