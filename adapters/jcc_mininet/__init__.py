"""JCC in Mininet. From inside a script, on a network that is running::

from jcc_mininet import attach

result = attach(net, "workload.toml")
print(result.verdict, result.measured_gain)
"""

from jcc_mininet.hook import attach, topology_of
from jcc_mininet.installation import find_mininet

__all__ = ["attach", "find_mininet", "topology_of"]
