"""The methods other than the default, for shared content. Each chooses copies, which then get their best sizes.

May import `model`, `solvers`.
"""
