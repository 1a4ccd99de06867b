"""Processes and files: atomic writes, child processes and their reaper, the user's cache, and compiled kernels.

May import only the basics.
"""
