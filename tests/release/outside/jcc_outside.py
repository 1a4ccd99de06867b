"""An adapter as another party would write it, from the public names alone."""

import json
import sys
from pathlib import Path

from jcc_plugin.adapter import Adapter, Check, Option
from jcc_plugin.launch import launch


class OutsideAdapter(Adapter):
    options = (Option("outside_slowness", "how much slower the links are than they say", "FACTOR"),)

    def doctor(self, options):
        return [Check("outside simulator", True, "found")]

    def claims(self, program):
        return program.suffix == ".outside"

    def launch(self, target):
        if target.program:
            links = target.program.read_text()
        else:
            links = json.dumps([[link.a, link.b, link.rate, link.delay] for link in target.scenario.links])
        simulator = Path(__file__).with_name("simulator.py")
        return launch([sys.executable, str(simulator), links, target.options.get("outside_slowness", "1")])
