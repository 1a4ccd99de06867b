"""The traffic that others put on the links, as the timed replay reads it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jcc_plugin.caching.kernels.layout import CHANNEL, FRAME, NONE
from jcc_plugin.caching.links import Links, Records


@dataclass(frozen=True, kw_only=True)
class OtherTraffic:
    """What one flow sends in one direction: recorded frames, a steady rate, or both."""

    direction: int
    at: ArrayLike = ()  # seconds into the period at which each frame was offered to the link without us, rising
    frame_bytes: ArrayLike = ()  # with headers
    # The number of the traffic that causes this one, and no other. Each frame is as late as the last one that left
    # there at least `lag` seconds before it.
    after: int | None = None
    lag: float = 0.0
    rate: float = 0.0  # bit/s with headers, in frames that are evenly spaced
    mean_bytes: float | None = None  # of those frames; by default they are full
    queue_frames: float = 1000  # a frame that finds this many ahead of it is dropped
    backlog_bytes: float = 0.0  # that wait at the start

    def steady_bytes(self, links: Links) -> float:
        wire = links.directions[self.direction].wire
        return self.mean_bytes or wire.payload + wire.overhead

    def steady_load(self, links: Links) -> float:
        """The share of its channel's time that the rate takes."""
        size = self.steady_bytes(links)
        return self.rate / (8 * size) * float(links.frame_seconds(self.direction, size))


def channels_of(links: Links, others: Sequence[OtherTraffic]) -> Records:
    """Each channel at the start of a period, with the steady traffic on it."""
    channels = np.zeros(len(links.channel), CHANNEL)
    per_second, load = np.zeros(len(channels)), np.zeros(len(channels))
    for other in (other for other in others if other.rate):
        number, size = links.channel[other.direction], other.steady_bytes(links)
        seconds = float(links.frame_seconds(other.direction, size))
        per_second[number] += other.rate / (8 * size)
        load[number] += other.steady_load(links)
        channels["backlog"][number] = max(channels["backlog"][number], other.queue_frames * seconds)
        channels["free_at"][number] += other.backlog_bytes / size * seconds
    steady = per_second > 0
    channels["steady_at"] = np.where(steady, 0.0, math.inf)
    channels["steady_every"][steady] = 1 / per_second[steady]
    channels["steady_seconds"][steady] = load[steady] / per_second[steady]
    return channels


def frames_of(links: Links, others: Sequence[OtherTraffic]) -> Records:
    """All recorded frames, after one that takes no time and leads to the first."""
    edges = 1 + np.cumsum([0, *(np.size(other.at) for other in others)])
    if edges[-1] == 1:
        return np.zeros(0, FRAME)
    frames = np.zeros(edges[-1], FRAME)
    frames["patience"][0] = -math.inf
    parts = np.split(frames, edges)[1:-1]
    for other, part in zip(others, parts, strict=True):
        if len(part):
            part["at"], part["seconds"] = other.at, links.frame_seconds(other.direction, other.frame_bytes)
            part["channel"] = links.channel[other.direction]
            part["patience"] = other.queue_frames * part["seconds"].mean()
    _pass_alone(frames[1:])
    caused = np.zeros(len(frames), np.bool_)
    for other, part, start in zip(others, parts, edges.tolist(), strict=False):
        # A wire's frames were recorded as they were sent, so each waited its time. A radio's may never have left.
        if not links.directions[other.direction].probed:
            part["patience"] = np.maximum(part["patience"], part["done"] - part["at"])
        if other.after is not None:
            causes = parts[other.after]
            # Half a frame allows for the simulator's rounding.
            bounds = start + np.searchsorted(part["at"], causes["done"] - causes["seconds"] / 2 + other.lag)
            causes["first"], causes["end"] = bounds, np.append(bounds[1:], start + len(part))[: len(bounds)]
            caused[bounds.min(initial=start + len(part)) : start + len(part)] = True
    free = np.flatnonzero(~caused)
    free = free[np.argsort(frames["at"][free], kind="stable")]
    frames["next"] = NONE
    frames["next"][free[:-1]] = free[1:]
    return frames


def _pass_alone(frames: Records) -> None:
    """Work out when each frame is done if nothing else is on its channel."""
    order = np.lexsort((frames["at"], frames["channel"]))
    for queue in np.split(order, np.flatnonzero(np.diff(frames["channel"][order])) + 1):
        at, seconds = frames["at"][queue], frames["seconds"][queue]
        sent = np.cumsum(seconds)
        frames["done"][queue] = np.maximum.accumulate(at - (sent - seconds)) + sent
