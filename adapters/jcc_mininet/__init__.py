"""JCC in Mininet."""
