"""Every Python that a test starts runs this first, and so spends a third less on its start and end.

The collector would scan all that is imported, again and again, and once more at the exit.
"""

import atexit
import gc

gc.set_threshold(1_000_000)
atexit.register(gc.freeze)
