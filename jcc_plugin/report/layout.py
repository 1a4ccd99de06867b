"""Where to draw each node: where the scenario says, else as a tree, else so that distances follow hop counts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Literal

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh
from scipy.sparse.csgraph import shortest_path

Point = tuple[float, float]
Shape = Literal["given", "layers", "free"]
_MOST_LEAVES_IN_LAYERS = 40
_STRESS_ROUNDS = 60
_NUDGES = 60


def lay_out(graph: nx.Graph, given: Mapping[str, Point], root: str) -> tuple[dict[str, Point], Shape]:
    """A point for each node. Only `layers` may be stretched; its root is on the left."""
    placed = {name: given[name] for name in graph if name in given}
    # Simulators put every node that has no position at the origin.
    if len(set(placed.values())) >= max(0.75 * len(graph), 2):
        return _with_neighbours(graph, placed), "given"
    if not nx.is_tree(graph):
        return _by_stress(graph), "free"
    depth, slot, leaves = _tidy_tree(graph, root)
    if leaves <= _MOST_LEAVES_IN_LAYERS and max(depth.values()) <= 12:
        return {name: (float(depth[name]), -slot[name]) for name in graph}, "layers"
    if leaves < max(depth.values()):
        return _by_stress(graph), "free"
    return _radial(graph, root), "free"


def _tidy_tree(tree: nx.Graph, root: str) -> tuple[dict[str, int], dict[str, float], int]:
    """Leaves take the slots 0, 1, ... in order, and a parent stands midway between its outer children."""
    children = nx.dfs_successors(tree, root)
    slot: dict[str, float] = {}
    leaves = 0
    for name in nx.dfs_postorder_nodes(tree, root):
        if name in children:
            slot[name] = (slot[children[name][0]] + slot[children[name][-1]]) / 2
        else:
            slot[name], leaves = leaves, leaves + 1
    return nx.single_source_shortest_path_length(tree, root), slot, leaves


def _radial(tree: nx.Graph, root: str) -> dict[str, Point]:
    # Around a root with one child, the whole tree would hang on one side.
    while tree.degree[root] == 1 and len(tree) > 2:
        root = max(tree, key=tree.degree)
    depth, slot, leaves = _tidy_tree(tree, root)
    deepest = max(depth.values())
    points = {}
    for name in tree:
        # Inner rings move outwards, where there is more room.
        radius, angle = (depth[name] / deepest) ** 0.75, 2 * math.pi * slot[name] / leaves
        points[name] = radius * math.cos(angle), radius * math.sin(angle)
    return points


def _with_neighbours(graph: nx.Graph, placed: dict[str, Point]) -> dict[str, Point]:
    """Put each node that has no point, or another's, close to its neighbours."""
    step = 0.04 * float(np.ptp(np.array(list(placed.values())), axis=0).max())
    points = {name: point for point, name in {point: name for name, point in placed.items()}.items()}
    layers = [name for layer in nx.bfs_layers(graph, list(points)) for name in layer]
    corner = np.array(list(points.values())).min(axis=0)
    for turn, name in enumerate(dict.fromkeys([*layers, *graph])):
        if name not in points:
            near = [placed[name]] if name in placed else [points[other] for other in graph[name] if other in points]
            x, y = np.mean(near, axis=0) if near else corner
            points[name] = x + step * math.cos(2.4 * turn), y + step * math.sin(2.4 * turn)
    return points


def _by_stress(graph: nx.Graph) -> dict[str, Point]:
    """Stress majorisation (Gansner, Koren and North) from classical scaling, turned to lie along the page."""
    # Measured at 300 nodes: NetworkX's Kamada-Kawai takes 9 times as long, igraph's 1.5, for up to 11% less stress.
    count = len(graph)
    if count < 3:
        return {name: (float(place), 0.0) for place, name in enumerate(graph)}
    linked = nx.to_numpy_array(graph, weight=None)
    degrees = linked.sum(axis=1)
    # Links between hubs are longer, which opens up the core, where most data flows.
    hops = shortest_path(linked * np.sqrt(np.minimum.outer(degrees, degrees)), method="D", directed=False)
    hops[np.isinf(hops)] = 0.7 * hops[np.isfinite(hops)].max() + 1
    points = _classical_scaling(hops) + np.random.default_rng(0).normal(scale=0.1, size=(count, 2))
    np.fill_diagonal(hops, np.inf)
    weights = hops**-2.0
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    for _ in range(_STRESS_ROUNDS):
        squares = (points**2).sum(axis=1)
        pull = 1 / (hops * np.sqrt(np.maximum(squares[:, None] + squares - 2 * points @ points.T, 1e-9)))
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    points = points @ np.linalg.eigh(np.cov(points.T))[1][:, ::-1]
    return {name: (float(x), float(y)) for name, (x, y) in zip(graph, points, strict=True)}


def moved_apart(points: Mapping[str, Point], reach: Mapping[str, float]) -> dict[str, Point]:
    """Points for the nodes of `reach`, nudged until their circles of that radius hardly overlap."""
    at = np.array([points[name] for name in reach]) + np.random.default_rng(0).normal(size=(len(reach), 2)) * 1e-3
    radii = np.array(list(reach.values()))
    wanted = np.add.outer(radii, radii) * (1 - np.eye(len(reach)))
    for _ in range(_NUDGES):
        away = at[:, None] - at
        distance = np.maximum(np.linalg.norm(away, axis=2), 1e-9)
        at += 0.3 * (away * (np.maximum(wanted - distance, 0) / distance)[..., None]).sum(axis=1)
    return {name: (float(x), float(y)) for name, (x, y) in zip(reach, at, strict=True)}


def _classical_scaling(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    squares, count = distances**2, len(distances)
    centred = -0.5 * (squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean())
    values, vectors = eigh(centred, subset_by_index=(count - 2, count - 1))
    points: NDArray[np.float64] = vectors * np.sqrt(np.maximum(values, 0))
    return points
