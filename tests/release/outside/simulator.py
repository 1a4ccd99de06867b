"""A simulator with no queues, written from the text of protocol 1. It imports nothing of JCC."""

import json
import math
import os
import sys
from collections import Counter, defaultdict
from itertools import count, pairwise

import zmq

PAYLOAD, OVERHEAD, REQUEST = 1000, 40, 60
LINKS, SLOWNESS = json.loads(sys.argv[1]), float(sys.argv[2])


def wire(rate, delay):
    return {
        "rate": rate,
        "delay": delay,
        "payload": PAYLOAD,
        "overhead": OVERHEAD,
        "request": delay + 8 * REQUEST / rate,
    }


WIRES = {ends: wire(rate, delay) for a, b, rate, delay in LINKS for ends in ((a, b), (b, a))}


def transfer(route, bits, traffic):
    size = max(1, math.ceil(bits / 8 - 1e-6))
    packets = [PAYLOAD + OVERHEAD] * ((size - 1) // PAYLOAD) + [(size - 1) % PAYLOAD + 1 + OVERHEAD]
    ready = [0.0] * len(packets)
    for ends in pairwise(route):
        free = 0.0
        traffic[ends] += sum(packets)
        for number, packet in enumerate(packets):
            free = max(free, ready[number]) + SLOWNESS * 8 * packet / WIRES[ends]["rate"]
            ready[number] = free + WIRES[ends]["delay"]
    return ready[-1]


def measure(workload, plan, period, start):
    nodes, choices = {node["id"]: node for node in workload["nodes"]}, {entry["id"]: entry for entry in plan["items"]}
    caches, spent, traffic, hops = defaultdict(dict), defaultdict(Counter), Counter(), defaultdict(list)
    latency, delivered = [], []
    for number in period["item"]:
        item = workload["items"][number]
        name, choice = item["id"], choices[item["id"]]
        path, stops = choice["path"], [place for place, stop in enumerate(choice["stops"]) if stop]
        top = next((place for place in stops if name in caches[path[place]]), stops[-1])
        seconds, bits, last = sum(WIRES[ends]["request"] for ends in pairwise(path[: top + 1])), item["size"], top
        for place in range(top, -1, -1):
            node, cache, ratio = nodes[path[place]], caches[path[place]], choice["ratios"][place]
            if place in stops and place != top:
                took = transfer(path[place : last + 1][::-1], bits, traffic)
                hops[name, path[last], path[place]].append((bits, took))
                seconds, last = seconds + took, place
            if name in cache:
                bits = cache[name] = cache.pop(name)
                spent[node["id"]].update(tx=node["tx"] * bits, hits=1)
                continue
            work = bits * (1 / ratio - 1)
            spent[node["id"]].update(
                rx=node["rx"] * bits, compress=node["compress"] * work, tx=node["tx"] * bits * ratio
            )
            seconds, bits = seconds + node["compress_time"] * work, bits * ratio
            lru = plan["policy"] == "lru" and place in stops and bits <= node["cache"]
            while lru and sum(cache.values()) + bits > node["cache"]:
                del cache[next(iter(cache))]
            if lru or choice.get("cache") == node["id"]:
                cache[name] = bits
        latency.append(seconds)
        delivered.append(bits)
    held = workload["cache_power"] * workload["period"]
    return {
        "start": start,
        "end": start + period["duration"],
        "latency": latency,
        "delivered": delivered,
        "hops": [
            {"item": name, "sender": sender, "receiver": receiver, "transfers": len(each)}
            | {"bits": sum(b for b, _ in each), "seconds": sum(s for _, s in each), "fastest": min(s for _, s in each)}
            for (name, sender, receiver), each in hops.items()
        ],
        "traffic": [{"sender": a, "receiver": b, "bytes": total} for (a, b), total in traffic.items()],
        "nodes": [
            {key: sums[key] for key in ("rx", "tx", "compress", "hits")}
            | {"id": name, "cache": held * sum(caches[name].values()), "cached": caches[name]}
            for name, sums in spent.items()
        ],
    }


def main():
    socket = zmq.Context().socket(zmq.DEALER)
    socket.rcvtimeo, socket.linger = 300_000, 2000
    socket.connect(os.environ["JCC_ENDPOINT"])
    sent, asked, now, known = count(1), {}, 0.0, {}

    def send(kind, **fields):
        socket.send_json({"jcc": 1, "type": kind, "id": next(sent), "reply_to": asked.get("id"), **fields})

    send("hello", simulator="outside", version="1", features=["lru", "routes"])
    for expected in count(1):
        asked = socket.recv_json()
        kind = asked["type"]
        known[kind] = asked
        assert (asked["jcc"], asked["id"]) == (1, expected), asked
        if kind == "survey":
            found = {"kind": "point-to-point", "origin": "read"}
            links = [{"a": a, "b": b, "forward": WIRES[a, b], "backward": WIRES[b, a], **found} for a, b, *_ in LINKS]
            send("topology", nodes=[{"id": name} for name in dict.fromkeys(a for a, _ in WIRES)], links=links)
        elif kind == "workload" or (kind == "plan" and asked["policy"] in ("plan", "lru")):
            send("ack", time=now)
        elif kind == "period":
            send("measurements", **measure(known["workload"], known["plan"], asked, now))
            now += asked["duration"]
        else:
            assert kind in ("goodbye", "error"), f"protocol 1 has no such message: {asked}"
            if kind == "goodbye":
                send("goodbye")
            break
    socket.close()
    socket.context.term()
    return kind == "error"


sys.exit(main())
