"""The `jcc` command: one module for each subcommand.

May import `replayed`, `jcc_plugin`.
"""
