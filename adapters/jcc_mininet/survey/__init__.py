"""What the links really do, read from their qdiscs and probed.

May import `system`, `network`, `agent.framing`, `jcc_plugin.model`, `jcc_plugin.protocol.messages`.
"""
