"""The loops of the replays. They run compiled, or as plain Python where that is quicker than compiling.

May import `caching.policy`.
"""
