"""Driving the agents: their pool, the circuits between them, and the forwarding entries of a plan.

May import `system`, `network`, `agent`, `survey`, `jcc_plugin.model`, `jcc_plugin.protocol`,
`jcc_plugin.caching.policy`.
"""
