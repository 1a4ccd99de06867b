"""What the adapter offers on the command line."""

from jcc_plugin.adapter import Option

CPP_SUFFIXES = (".cc", ".cpp", ".cxx", ".c++")
TRANSPORTS = ("zmq", "ns3ai")
STOP_RULES = ("last", "program", "jcc")
OPTIONS = (
    Option(
        "ns3_path",
        "an install prefix or a built tree of ns-3 (default: JCC_NS3_PATH, the tree that holds the program, "
        "the PyPI wheel, the system's)",
        metavar="DIR",
    ),
    Option("transport", "ZeroMQ (the default), or the shared memory of your ns-3's ns3-ai", choices=TRANSPORTS),
    Option(
        "ns3_start",
        "the simulated time at which JCC joins your program, such as when its routes have settled",
        metavar="TIME",
    ),
    Option(
        "ns3_in_place",
        "run JCC's traffic in your program's own simulation, so that its figures show the effect (default: in "
        "forked copies, which leave your program untouched)",
    ),
    Option(
        "ns3_stop",
        "implies --ns3-in-place, and says when the simulation ends: when both it and JCC have finished (last, the "
        "default), at its own stop time (program), or as soon as JCC has finished (jcc)",
        choices=STOP_RULES,
    ),
)
