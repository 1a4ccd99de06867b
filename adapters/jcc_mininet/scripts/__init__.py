"""Running a user's Mininet script or Topo, for real or with nothing started.

May import `system`, `network`, `job`.
"""
