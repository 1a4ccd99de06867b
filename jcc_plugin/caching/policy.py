"""The names of cache policies: which nodes admit a content, and what they evict to make room."""

from __future__ import annotations

from dataclasses import dataclass

from jcc_plugin.errors import InputError
from jcc_plugin.model.policy import ADMISSIONS as ADMISSIONS
from jcc_plugin.model.policy import EVICTIONS as EVICTIONS


@dataclass(frozen=True, slots=True)
class Policy:
    admission: str
    eviction: str

    @property
    def name(self) -> str:
        """The shortest name that `parse_policy` reads as this policy."""
        return self.eviction if self.admission == "lce" else f"{self.admission}-{self.eviction}"


def parse_policy(name: str) -> Policy:
    """Read EVICTION or ADMISSION-EVICTION, such as `sieve` or `lcd-lru`."""
    admission, dash, eviction = name.strip().lower().rpartition("-")
    if eviction not in EVICTIONS or (dash and admission not in ADMISSIONS):
        raise InputError(
            f"there is no cache policy {name!r}: name an eviction rule ({', '.join(EVICTIONS)}), "
            f"alone or after an admission rule ({', '.join(ADMISSIONS)}), as in lcd-lru"
        )
    return Policy(admission or "lce", eviction)
