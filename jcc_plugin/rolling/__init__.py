"""Planning period by period, from the past alone, and replaying the outcome. It needs no simulator.

May import `model`, `demand`, `caching`.
"""
