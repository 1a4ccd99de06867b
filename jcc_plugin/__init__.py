"""Joint data compression and caching for ns-3 and Mininet."""
