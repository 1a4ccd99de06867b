"""A running Mininet network as the kernel has it: building, reading, probing and changing it."""
