"""The program that runs on each host that takes part.

May import `system`, `jcc_plugin.codecs`, `jcc_plugin.model`, `jcc_plugin.protocol.messages`.
"""
