"""The order and the times of a trace's requests."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from jcc_plugin.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class RequestOrder:
    """Which item each request is for, and when. Bytes keep it plain data, which compares and saves as it is."""

    item_count: int  # of the scenario that it belongs to
    items: bytes = field(repr=False)  # little-endian int32 places in `Scenario.items`
    times: bytes = field(default=b"", repr=False)  # little-endian float64 seconds
    length: float | None = None  # seconds; None where there are no times

    @staticmethod
    def of(item: ArrayLike, at: ArrayLike | None, length: float | None, item_count: int) -> RequestOrder:
        import numpy as np

        times = b"" if at is None or length is None else np.asarray(at, "<f8").tobytes()
        return RequestOrder(item_count, np.asarray(item, "<i4").tobytes(), times, None if at is None else length)

    def __len__(self) -> int:
        return len(self.items) // 4

    @property
    def item(self) -> NDArray[np.int32]:
        import numpy as np

        return np.frombuffer(self.items, "<i4")

    @property
    def at(self) -> NDArray[np.float64] | None:
        import numpy as np

        return None if self.length is None else np.frombuffer(self.times, "<f8")

    def counts(self) -> NDArray[np.int64]:
        """The requests for each item."""
        import numpy as np

        return np.bincount(self.item, minlength=self.item_count)

    def fits(self, requests: ArrayLike) -> bool:
        """Whether these can be the items' requests: the trace's counts, perhaps scaled to a period and rounded."""
        import numpy as np

        stated = np.asarray(requests, np.float64)
        if len(stated) != self.item_count or self.fault():
            return False
        counts = self.counts()
        asked = counts > 0
        least, most = ((stated[asked] + half) / counts[asked] for half in (-0.5, 0.5))
        return bool(not stated[~asked].any() and least.max() <= most.min() * (1 + 1e-9))

    def parts(self, count: int, by: Literal["time", "rows"] = "time") -> list[RequestOrder]:
        """Consecutive parts of equal length, or of equally many requests if so asked or there are no times.

        Each starts at time 0. One may be empty.
        """
        import numpy as np

        if not 1 <= count <= len(self):
            raise InputError(f"a trace of {len(self):,} requests cannot be cut into {count:,} parts")
        cuts, item, at = np.arange(count + 1) * len(self) // count, self.item, self.at
        if at is None or self.length is None:
            return [self.of(item[cuts[k] : cuts[k + 1]], None, None, self.item_count) for k in range(count)]
        if by == "time":
            starts = np.linspace(0, self.length, count + 1)
            cuts[:-1] = np.searchsorted(at, starts[:-1])
        else:
            starts = np.append(at[cuts[:-1]], self.length)
        spans = zip(map(slice, cuts, cuts[1:]), starts, np.diff(starts).tolist(), strict=False)
        return [self.of(item[rows], at[rows] - start, length or None, self.item_count) for rows, start, length in spans]

    def fault(self) -> str | None:
        """Why this cannot be an order of requests."""
        if len(self.items) % 4 or len(self.times) != (0 if self.length is None else 2 * len(self.items)):
            return "it needs 4 bytes of items for each request, and 8 bytes of times if it has a length"
        item, at = self.item, self.at
        if not len(item) or item.min() < 0 or item.max() >= self.item_count:
            return f"it needs requests, each for one of the {self.item_count:,} items"
        if at is not None and not (at[0] >= 0 and (at[1:] >= at[:-1]).all() and at[-1] <= self.length):
            return "its times must rise from 0 to at most its length"
        return None
