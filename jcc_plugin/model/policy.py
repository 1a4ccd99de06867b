"""What governs the caches in a period: a plan, or a cache policy that reacts to the requests."""

Policy = str  # one of PLANNED or of CACHE_POLICIES

PLANNED = {"baseline": "baseline", "optimized": "optimized", "first": "first plan"}
ADMISSIONS = ("lce", "lcd", "probcache")
EVICTIONS = ("lru", "fifo", "sieve", "lfu", "iclfu")
CACHE_POLICIES = (*EVICTIONS, *(f"{admission}-{eviction}" for admission in ADMISSIONS[1:] for eviction in EVICTIONS))


def is_reactive(policy: Policy) -> bool:
    """Such a policy compresses nothing, and does not heed the budget."""
    return policy in CACHE_POLICIES


def title_of(policy: Policy) -> str:
    return PLANNED.get(policy) or policy.upper()
