"""The compiled loops. They allocate nothing, and each call is short enough for Ctrl-C to wait for it.

May import `model`.
"""
