"""The `jcc` command: one module for each subcommand.

May import `jcc_plugin`.
"""
