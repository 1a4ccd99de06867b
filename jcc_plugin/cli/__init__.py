"""The `jcc` command: one module for each subcommand."""
