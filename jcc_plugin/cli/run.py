"""Simulate a baseline period, push a plan into the running simulation, simulate again, and check the prediction.

FILE is a scenario, or with --workload a topology file, an ns-3 program (C++ or Python) or a Mininet script. Arguments
after -- go to the program; with no FILE, they are the command of an ns-3 program that is already built.
"""

from __future__ import annotations

import argparse

from jcc_plugin.cli.extract import add_target_options, names_data_file, simulator_options
from jcc_plugin.cli.inputs import add_input_options, scenario_from, workload_from
from jcc_plugin.cli.looping import add_loop_options, conclude, loop_options
from jcc_plugin.control.loop import run
from jcc_plugin.text.progress import kept_warnings


def configure(parser: argparse.ArgumentParser) -> None:
    add_target_options(parser)
    add_input_options(parser)
    add_loop_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    options = loop_options(arguments)
    with kept_warnings() as warnings:
        if names_data_file(arguments):
            subject, workload = scenario_from(arguments, arguments.file, sample=True), None
        else:
            subject, workload = arguments.file, workload_from(arguments)
    return conclude(
        arguments,
        lambda keep: run(
            subject,
            workload,
            arguments=arguments.passed_on,
            sim=arguments.sim,
            sim_options=simulator_options(arguments),
            options=options,
            keep=keep,
            notes=warnings,
        ),
    )
