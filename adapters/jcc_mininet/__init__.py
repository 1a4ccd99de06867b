"""JCC in Mininet. From inside a script, on a network that is running::

    from jcc_mininet import attach

    result = attach(net, "workload.toml")
    print(result.verdict, result.measured_gain)

Once this package is imported, `import mininet` finds the system's copy from a virtual environment that has none.
"""

import sys

from jcc_mininet.hook import attach, topology_of
from jcc_mininet.system.installation import SystemMininet

__all__ = ["attach", "topology_of"]

sys.meta_path.append(SystemMininet())
