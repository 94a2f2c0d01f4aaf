"""Small caches with given neighbours, for testing a policy without a network.

```python
cache = make_cache(MostCopies(), holds=[0, 1], neighbours={30: [1], 80: [1]})
assert cache.eviction_order() == ["1.0.0", "0.0.0"]
```
"""

from d2dsim.testing.cache import LoneCache, make_cache

__all__ = ["LoneCache", "make_cache"]
