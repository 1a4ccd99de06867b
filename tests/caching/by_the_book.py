"""The policies' rules, written as plainly as they can be, with lists."""

import math

MASK = 2**64 - 1


def mix(word):
    word = (word + 0x9E3779B97F4A7C15) & MASK
    word = ((word ^ word >> 30) * 0xBF58476D1CE4E5B9) & MASK
    word = ((word ^ word >> 27) * 0x94D049BB133111EB) & MASK
    return word ^ word >> 31


def draw(seed, request, position):
    return (mix(mix(mix(seed) ^ request) ^ position) >> 11) * 2**-53


def weight(bits):
    return max(1, math.floor(bits + 0.5))


class Cache:
    def __init__(self, rule):
        self.rule, self.room, self.hand = rule, 0, None
        self.planned, self.pinned, self.weights, self.counts, self.queue = {}, {}, {}, {}, []

    def apply(self, bits, planned, stopping):
        """`planned` and `stopping` give the weights of contents here."""
        self.planned, self.room = planned, max(math.floor(bits + 0.5) - sum(planned.values()), 0)
        self.pinned = {content: size for content, size in self.pinned.items() if planned.get(content) == size}
        for content, size in list(self.weights.items()):
            if planned.get(content) == size:
                self.pinned[content] = size
            if content in planned or stopping.get(content, size) != size:
                self.remove(content)
        self.shrink(self.room)

    def end_period(self, persistent):
        self.pinned = {content: size for content, size in self.pinned.items() if persistent[content]}
        for content in [content for content in self.queue if not persistent[content]]:
            self.remove(content)

    def hit(self, content):
        if content in self.weights:
            self.counts[content] += 1
            if self.rule in ("lru", "lfu"):
                self.queue.remove(content)
                self.queue.append(content)
        return content in self.weights or content in self.pinned

    def insert(self, content, size):
        if self.rule != "iclfu":
            self.shrink(self.room - size)
        self.queue.append(content)
        self.weights[content], self.counts[content] = size, 0
        self.shrink(self.room)

    def shrink(self, room):
        while sum(self.weights.values()) > room:
            victim = min(self.queue, key=self.counts.get) if "lfu" in self.rule else self.queue[0]
            if self.rule == "sieve":
                victim = victim if self.hand is None else self.hand
                while self.counts[victim]:
                    self.counts[victim] = 0
                    victim = self.queue[(self.queue.index(victim) + 1) % len(self.queue)]
                self.hand = victim
            self.remove(victim)

    def remove(self, content):
        place = self.queue.index(content)
        del self.queue[place], self.weights[content]
        if self.hand == content:
            self.hand = self.queue[place] if place < len(self.queue) else None


def serve(caches, sizes, content, admission, seed, request):
    """`caches` and `sizes` follow the path. Give the position that serves the request."""
    keepers = [i for i, cache in enumerate(caches) if content in cache.planned or sizes[i] <= cache.room]
    served = next((i for i in keepers if caches[i].hit(content)), len(caches))
    below = [i for i in keepers if i < served]
    for i in below:
        count, passed = sum(j <= served for j in keepers), sum(j >= i for j in below)
        room = sum(caches[j].room for j in keepers if j <= i + 1)
        if content in caches[i].planned:
            caches[i].pinned[content] = sizes[i]
        elif {
            "lce": True,
            "lcd": i == below[-1],
            "probcache": draw(seed, request, i) < room / (10 * caches[i].room) * (passed / count) ** count,
        }[admission]:
            caches[i].insert(content, sizes[i])
    return served
