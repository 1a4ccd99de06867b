"""Measuring a period: the agents' accounts, their own time, and the machine's interference.

May import `system`, `network`, `agent`, `survey`, `dataplane`, `jcc_plugin.model`, `jcc_plugin.protocol.messages`.
"""
