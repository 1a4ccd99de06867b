"""This machine: where Mininet is installed, the Linux calls, and an event loop.

May import `jcc_plugin.adapter`.
"""
