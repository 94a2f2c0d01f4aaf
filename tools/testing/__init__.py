"""Small caches with given neighbours, and the checks behind `d2dsim test-plugin`.

```python
cache = make_cache(MostCopies(), holds=[0, 1], neighbours={30: [1], 80: [1]})
assert cache.eviction_order() == ["1.0.0", "0.0.0"]
```
"""

from d2dsim.testing.cache import LoneCache, make_cache
from d2dsim.testing.contract import check_plugin

__all__ = ["LoneCache", "check_plugin", "make_cache"]
