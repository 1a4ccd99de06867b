"""The messages between a controller and a simulator, and the sockets that carry them.

May import `model`, `caching.policy`, `adapter`.
"""
