"""The closed loop: survey a simulator, plan, push the plan, and run periods.

May import `codecs`, `model`, `demand`, `caching`, `solvers`, `rolling`, `formats`, `protocol`,
`adapter`, `verification`.
"""
