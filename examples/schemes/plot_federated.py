"""
Can devices learn popularity together?
======================================

One device sees too few requests to tell what is popular. Here each reports its counts to the
station once a minute, the station broadcasts the sum, and a policy evicts by it. The scheme is two
modules and a policy.
"""

import d2dsim

results = d2dsim.run("federated.yaml")
results.plot("hit_ratio.local")

# %%
# With every message lost, nothing is learnt. The messages and the computing are paid for either
# way.

results.summary(["hit_ratio.local", "energy.signaling", "energy.compute"]).round(4)

# %%
# The files
# ---------
#
# .. literalinclude:: /examples/schemes/federated.py
#    :caption: federated.py
#    :language: python
#
# .. literalinclude:: /examples/schemes/federated.yaml
#    :caption: federated.yaml
#    :language: yaml
