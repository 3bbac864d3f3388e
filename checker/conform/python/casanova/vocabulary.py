"""The committee, transactions, ballots and blocks.

Ids and indexes are `str`. Python orders strings by code point, which is also
the order of their UTF-8 bytes that the protocol asks for.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

MAX_ROUND = 2**31 - 1


@dataclass(frozen=True)
class Committee:
    """The validators' names and weights, in committee order, and their settings."""

    weights: Mapping[str, int]
    f: int
    schedule: Literal["live", "paper"]
    max_ballots: int

    @cached_property
    def ftm(self) -> int:
        """The one threshold: ceil((N + f + 1) / 2)."""
        return (sum(self.weights.values()) + self.f + 2) // 2

    def reaches_ftm(self, validators: set[str]) -> bool:
        return sum(self.weights[name] for name in validators) >= self.ftm

    def coordinator(self, round: int) -> str:
        return list(self.weights)[round % len(self.weights)]


@dataclass(frozen=True)
class Dependency:
    """Names an index, and optionally one transaction of it."""

    index: str
    id: str | None = None

    def is_known_among(self, txs: "Collection[Transaction]") -> bool:
        return any(tx.index == self.index and self.id in (None, tx.id) for tx in txs)


@dataclass(frozen=True)
class Transaction:
    id: str
    index: str
    after: tuple[Dependency, ...] = ()

    def can_follow(self, txs: "Collection[Transaction]") -> bool:
        """Whether `txs` have all of its dependencies, and nothing of its index."""
        index_is_free = all(tx.index != self.index for tx in txs)
        return index_is_free and all(need.is_known_among(txs) for need in self.after)


@dataclass(frozen=True)
class Ballot:
    """A vote for `tx` or, without one, just the announcement of a round."""

    index: str
    round: int
    tx: str | None = None


@dataclass(frozen=True)
class Block:
    """A block. Its name stands in for a hash, and `parents` includes `prev`."""

    name: str
    creator: str
    prev: str | None
    parents: frozenset[str]
    early: bool
    txs: tuple[Transaction, ...]
    ballots: tuple[Ballot, ...]

    def is_valid(self, committee: Committee, prev: "Block | None") -> bool:
        return (
            self.creator in committee.weights
            and (prev is None or prev.creator == self.creator)
            and len({tx.index for tx in self.txs}) == len(self.txs)
            and len({ballot.index for ballot in self.ballots}) == len(self.ballots)
            and all(0 <= ballot.round <= MAX_ROUND for ballot in self.ballots)
        )
