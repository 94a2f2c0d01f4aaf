"""A request log after its one reading: numbered, counted, and in order of time.

A log that is out of time order is sorted, with a notice. Requests at the same time, to within about
a microsecond for dates, keep their order. Contents are numbered from 0 by their first request.

Each process parses a log once, into a temporary file of 16 bytes a request, and streams every run
from there. Memory grows only with the number of distinct contents and users. Sorting, and a policy
that reads the future, need the whole log in memory.
"""

import itertools
import tempfile
import threading
import weakref
from collections.abc import Hashable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

Record = tuple[float, Hashable, float | None, Hashable | None]
"""A request as it is logged: seconds, the content's id, its size in bytes, and the user's id."""

NO_USER = -1

_REQUEST = np.dtype([("time", "f8"), ("content", "i4"), ("user", "i4")])
_BATCH = 8192


class IndexedLog:
    """A log whose contents and users are numbered from 0, in order of their first request.

    Numbers by rank would tell the future to any policy that breaks a tie by number. The requests
    wait in a temporary file, so the text is parsed once and memory grows only with the contents.
    """

    def __init__(self, records: Iterable[Record]) -> None:
        self.requests = 0
        self.users: list[Hashable] = []
        """Each user's id."""
        self.counts: NDArray[np.int64] = np.zeros(0, np.int64)
        """The requests for each content."""
        self.sizes: NDArray[np.float64] = np.zeros(0)
        """The largest size of each content in bytes, or 0 if it has none."""
        self.resized = 0
        """How many contents have more than one size."""
        self.in_order = True
        """Whether the records came in order of time."""
        self.start, self.end = np.inf, -np.inf
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._spool.close)
        self._index(iter(records))
        if not self.in_order:
            self._sort()

    @property
    def span(self) -> float:
        """The seconds from the first request to the last."""
        return self.end - self.start

    def batches(self) -> Iterator[tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int32]]]:
        """Yield the requests in pieces: seconds since the first one, contents, and users."""
        for first in range(0, self.requests, _BATCH):
            batch = self._load(first, _BATCH)
            yield batch["time"] - self.start, batch["content"], batch["user"]

    def _index(self, records: Iterator[Record]) -> None:
        contents: dict[Hashable, int] = {}
        users: dict[Hashable, int] = {}
        counts: list[int] = []
        sizes: list[float] = []
        resized = set()
        while True:
            batch = []
            for time, name, size, user in itertools.islice(records, _BATCH):
                if (content := contents.setdefault(name, len(counts))) == len(counts):
                    counts.append(0)
                    sizes.append(0)
                counts[content] += 1
                if size and size != sizes[content]:
                    if sizes[content]:
                        resized.add(content)
                    sizes[content] = max(size, sizes[content])
                asker = NO_USER if user is None else users.setdefault(user, len(users))
                batch.append((time, content, asker))
            if not batch:
                break
            self._append(np.array(batch, _REQUEST))
        self.counts, self.sizes = np.array(counts, np.int64), np.array(sizes, float)
        self.users, self.resized = list(users), len(resized)

    def _append(self, batch: NDArray[np.void]) -> None:
        times = batch["time"]
        self.in_order &= bool(times[0] >= self.end and (times[1:] >= times[:-1]).all())
        self.start = min(self.start, float(times.min()))
        self.end = max(self.end, float(times.max()))
        self.requests += len(batch)
        self._spool.write(batch.tobytes())

    def _sort(self) -> None:
        requests = self._load(0, self.requests)
        requests = requests[requests["time"].argsort(kind="stable")]
        requests["content"], former = _renumbered(requests["content"])
        self.counts, self.sizes = self.counts[former], self.sizes[former]
        known = requests["user"] != NO_USER
        requests["user"][known], former = _renumbered(requests["user"][known])
        self.users = [self.users[number] for number in former.tolist()]
        self._spool.seek(0)
        self._spool.write(requests.tobytes())

    def _load(self, first: int, count: int) -> NDArray[np.void]:
        # A program may play one log in several threads.
        with self._lock:
            self._spool.seek(first * _REQUEST.itemsize)
            return np.frombuffer(self._spool.read(count * _REQUEST.itemsize), _REQUEST)


def _renumbered(numbers: NDArray[np.int32]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Number afresh by first appearance. Also return what each new number used to be."""
    former = np.unique(numbers, return_index=True)[1].argsort()
    return former.argsort()[numbers], former
