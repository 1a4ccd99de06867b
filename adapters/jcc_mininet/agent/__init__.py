"""The program that runs on each host that takes part."""
