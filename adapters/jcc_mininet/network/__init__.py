"""A Mininet network as declared and as the kernel has it: building, reading and changing it.

May import `system`, `job`, `jcc_plugin.model`.
"""
