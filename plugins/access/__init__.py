"""Ways to share the air, for `channel.access`.

On a contact, `block` and `queue` allow a pair one transfer at a time, `share` divides the pair's
rate, and `clusters` is refused. Under `clusters` a device does not know of the holders in other
squares.

A waiting transfer keeps its unit even if the sender evicts it, and fails if the two ends part. A
run warns if over 1% of its transfers find their queue full. The built-in schedulers go through all
that waits each time, so a very large network with long queues is slow.
"""
