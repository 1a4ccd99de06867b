"""What a run needs of a simulator, beyond the bare protocol."""

from __future__ import annotations

from dataclasses import replace

from jcc_plugin.control.options import Arrivals, RunOptions, arrivals_for
from jcc_plugin.control.real_data import with_waking
from jcc_plugin.control.remote import Remote
from jcc_plugin.model import Scenario
from jcc_plugin.model.item_table import ItemTable
from jcc_plugin.model.policy import is_reactive
from jcc_plugin.rolling.demand import unshared


def supported(wanted: Scenario, options: RunOptions, remote: Remote) -> Scenario:
    """The scenario as this simulator can run it.

    Raises
    ------
    InputError
        If it lacks a feature that the run cannot do without.
    """
    if not remote.offers("sharing"):
        wanted = _without_sharing(wanted, options, remote)
    if wanted.measured:
        remote.require("codecs", "measured versions (the feature 'codecs')")
        _note_real_data(wanted, remote)
        if remote.offers("data"):
            wanted = with_waking(wanted, remote.note)
    rivals = list(filter(is_reactive, options.against))
    for policy in rivals:
        remote.require("lru" if policy == "lru" else "policies", f"--against {policy}")
    if options.spare:
        remote.require("policies", "--spare")
    if options.against and not remote.offers("timelines") and _persists(wanted, options):
        remote.require("policies", "--against with contents that outlive a period")
    if options.routes > 1:
        remote.require("routes", "--routes")
    if any(event.item is None for event in wanted.events):
        remote.require("events", "events on links or nodes")
    return wanted


def arrivals_in(remote: Remote, wanted: Scenario, options: RunOptions) -> Arrivals:
    """An adapter from before `policies` may have no queues, so asking for LRU does not make its arrivals random."""
    return arrivals_for(wanted, options if remote.offers("policies") else replace(options, against=()))


def _note_real_data(wanted: Scenario, remote: Remote) -> None:
    simulator = remote.hello.simulator
    if not remote.offers("data"):
        remote.note(
            f"{simulator} takes the measured sizes and times of the versions; it does not encode, or check errors"
        )
    elif without := [item.id for item in wanted.items if item.measured and item.data is None]:
        remote.note(
            f"item {without[0]} has no `data`, so {simulator} sends filler of the measured sizes, and checks no error"
        )
    elif fast := [node.id for node in wanted.nodes if node.speed > 1]:
        remote.note(f"node {fast[0]} has a speed above 1, but in {simulator} codecs run no faster than this machine")


def _persists(wanted: Scenario, options: RunOptions) -> bool:
    is_cut = wanted.follows_order and options.periods > 1
    return wanted.model == "network" and (is_cut or any(item.persistent for item in wanted.items))


def _without_sharing(wanted: Scenario, options: RunOptions, remote: Remote) -> Scenario:
    shares = wanted.model == "network" and len(ItemTable.of(wanted.items).names) < len(wanted.items)
    if shares or _persists(wanted, options):
        if wanted.traced is None:
            remote.require("sharing", "shared or persistent content (the feature 'sharing')")
        remote.note(
            f"{remote.hello.simulator} cannot share content or keep it between periods, so each sink gets copies of "
            "its own, and every period has the whole trace's counts, from which it is also planned"
        )
        wanted = replace(wanted, order=None)
    return unshared(wanted)
