"""What the timed replay expects of a period that is given as protocol messages, for both simulators' agents."""

from dataclasses import replace

from jcc_plugin import Item, ItemPlan, Node
from jcc_plugin.caching.building import links_of, nodes_of, paths_of
from jcc_plugin.caching.policy import parse_policy
from jcc_plugin.caching.timed import replay_timed


def replayed(network, workload, plan, period, holdings):
    able = {node.id: Node(**{name: getattr(node, name) for name in node.__struct_fields__}) for node in workload.nodes}
    items = tuple(Item(k.id, k.source, k.sink, k.size, 1) for k in workload.items)
    scenario = replace(network, nodes=tuple(able.values()), items=items, period=1, cache_power=1)
    contents = [int(item.content) for item in workload.items]
    paths = paths_of(
        scenario,
        [ItemPlan(k.id, k.path, k.ratios) for k in plan.items],
        content=contents,
        persistent=[item.persistent for item in workload.items],
        copies={(c, node) for c, k in zip(contents, plan.items, strict=True) for node in (k.cache, *k.copies) if node},
    )
    policy = parse_policy(plan.spare or plan.policy)
    arrays = nodes_of(scenario), links_of(scenario), paths
    return replay_timed(*arrays, period.at, period.item, policy, holdings=holdings, seed=plan.seed)
