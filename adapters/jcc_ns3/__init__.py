"""JCC for ns-3. A Python script that connects by itself uses `JccHelper`; all else goes through the `jcc` command."""

from jcc_ns3.python_helper import JccHelper

__all__ = ["JccHelper"]
