"""Putting rows in order when there are more of them than memory holds.

The table is read once, and its chunks are put aside. By then it is known how many rows each group has, and so where
every row belongs. No rows need be compared: in memory each goes to its place, and in a file to the region that holds
its place, which is put in order when it is read.
"""

import threading
from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from pysae.arrays import Indices
from pysae.data import scratch
from pysae.errors import FileError
from pysae.kernels.grouping import order_by_group

Chunk = dict[Any, np.ndarray]

REGION_ROWS = 1 << 14
_REGION_BYTES = 1 << 25
_BUFFER_BYTES = 1 << 26
_CACHED_BYTES = 1 << 18  # records that stay in the cache while all their fields are filled
_PLACE = "place"
_reading = threading.Lock()


class Chunks:
    """Chunks in their order, to be taken back once. They stay in memory while there is room."""

    def __init__(self) -> None:
        self._kept: deque[Chunk] = deque()
        self._shapes: list[dict[Hashable, tuple[np.dtype, tuple[int, ...]]]] = []
        self._bytes = 0
        self._file: IO[bytes] | None = None

    def __len__(self) -> int:
        return len(self._kept) + len(self._shapes)

    def add(self, chunk: Chunk) -> None:
        self._bytes += sum(array.nbytes for array in chunk.values())
        if self._bytes <= 8 * scratch.LARGEST_IN_MEMORY:
            self._kept.append(chunk)
            return
        self._file = self._file or scratch.new_file()
        self._shapes.append({key: (array.dtype, array.shape) for key, array in chunk.items()})
        for array in chunk.values():
            scratch.write_all(self._file, array)

    def __iter__(self) -> Iterator[Chunk]:
        while self._kept:
            yield self._kept.popleft()
        if self._file is not None:
            with self._file as file:
                file.seek(0)
                for shapes in self._shapes:
                    yield {key: scratch.read_all(file, *shape) for key, shape in shapes.items()}


@contextmanager
def _opened(source: IO[bytes] | Path) -> Iterator[IO[bytes]]:
    try:
        if isinstance(source, Path):
            with source.open("rb", buffering=0) as file:
                yield file
        else:
            with _reading:  # threads share the file's position
                yield source
    except OSError as error:
        raise FileError(
            f"The census's temporary file cannot be read: {error}. With workers on other machines, give as temp_dir a "
            "folder that they all see under the same path."
        ) from error


@dataclass(frozen=True)
class Region:
    """A run of the rows. If its source is a path, another process can load it."""

    source: "np.ndarray | IO[bytes] | Path"
    dtype: np.dtype
    start: int
    count: int

    def load(self) -> np.ndarray:
        """Its records, in order."""
        if isinstance(self.source, np.ndarray):
            records = self.source
        else:
            with _opened(self.source) as file:
                file.seek(self.start * self.dtype.itemsize)
                records = scratch.read_all(file, self.dtype, (self.count,))
        place = records[_PLACE]
        if (place[1:] > place[:-1]).all():
            return records
        order = np.empty(self.count, np.int64)
        order[place] = np.arange(self.count)
        return records.take(order)


def record_type(fields: Mapping[str, Any]) -> np.dtype:
    return np.dtype([(_PLACE, np.int32), *fields.items()], align=True)


def region_rows(dtype: np.dtype) -> int:
    return max(1, min(REGION_ROWS, _REGION_BYTES // dtype.itemsize))


def _fill(records: np.ndarray, fields: Mapping[str, np.ndarray]) -> np.ndarray:
    step = max(1, _CACHED_BYTES // records.itemsize)
    for start in range(0, len(records), step):
        part = records[start : start + step]
        for name, values in fields.items():
            part[name] = values[start : start + step]
    return records


def _as_bytes(records: np.ndarray) -> np.ndarray:
    """Which NumPy copies many times faster than fields."""
    return records.view(f"V{records.itemsize}")


class Regions:
    """`bounds` has the first place of each region, and then the number of rows. A `shared` file has a name."""

    def __init__(self, dtype: np.dtype, bounds: Indices, shared: bool = False) -> None:
        self.dtype, self.bounds, self._shared = dtype, bounds, shared
        fits = not shared and bounds[-1] * dtype.itemsize <= 8 * scratch.LARGEST_IN_MEMORY
        self._store = np.zeros(bounds[-1], dtype) if fits else scratch.new_file(named=shared)
        self._next = bounds[:-1].copy()
        self._waiting: list[tuple[Indices, np.ndarray]] = []

    def __len__(self) -> int:
        return len(self._next)

    def add(self, places: Indices, fields: Mapping[str, np.ndarray]) -> None:
        if not len(places):
            return
        region = np.searchsorted(self.bounds, places, side="right") - 1
        fields = {**fields, _PLACE: places - self.bounds[region]}
        if isinstance(self._store, np.ndarray):
            if (np.diff(places) == 1).all():
                _fill(self._store[places[0] : places[-1] + 1], fields)
            else:
                _as_bytes(self._store)[places] = _as_bytes(_fill(np.zeros(len(places), self.dtype), fields))
            return
        self._waiting.append((region, _fill(np.zeros(len(places), self.dtype), fields)))
        # Scattered rows wait for others, so that each write is a large one.
        in_order = len(self._waiting) == 1 and (region[1:] >= region[:-1]).all()
        if in_order or sum(own.nbytes for _, own in self._waiting) > _BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        if not waiting or isinstance(self._store, np.ndarray):
            return
        region, records = waiting[0]
        if len(waiting) > 1:
            region, records = (
                np.concatenate([own for own, _ in waiting]),
                np.concatenate([own for _, own in waiting], dtype=self.dtype),
            )
        del waiting
        order, counts = order_by_group(region, len(self))
        rows = _as_bytes(records)
        rows = rows if (region[1:] >= region[:-1]).all() else rows.take(order)
        ends = np.cumsum(counts)
        for number in np.flatnonzero(counts).tolist():
            part, start = rows[ends[number] - counts[number] : ends[number]], int(self._next[number])
            self._store.seek(start * self.dtype.itemsize)
            scratch.write_all(self._store, part)
        self._next += counts

    def __getitem__(self, number: int) -> Region:
        start, stop = map(int, self.bounds[number : number + 2])
        if isinstance(self._store, np.ndarray):
            return Region(self._store[start:stop], self.dtype, start, stop - start)
        return Region(Path(self._store.name) if self._shared else self._store, self.dtype, start, stop - start)

    def close(self) -> None:
        if not isinstance(self._store, np.ndarray):
            self._store.close()

    def runs(self, boundaries: Indices) -> Iterator[range]:
        """The shortest runs of regions that begin and end at one of the `boundaries`."""
        ends = np.flatnonzero(np.isin(self.bounds, boundaries)).tolist()
        return (range(first, last) for first, last in pairwise(ends))
