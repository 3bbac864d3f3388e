"""Whether a winner is accepted: "Outcomes" in spec/protocol.md."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from .dag import Dag
from .decision import Decisions
from .vocabulary import Transaction

Outcome: TypeAlias = Literal["pending", "accepted", "rejected"]


@dataclass(frozen=True)
class Settled:
    """A winner that is no longer pending."""

    tx: Transaction
    accepted: bool


ApplicationCheck: TypeAlias = Callable[[Transaction, Mapping[str, Settled]], bool]
"""Judges a winner, given the settled ones by index. It may read only those it depends on."""


class Outcomes:
    def __init__(self, dag: Dag, decisions: Decisions, check: ApplicationCheck) -> None:
        self._dag = dag
        self._decisions = decisions
        self._check = check
        self._settled: dict[str, Settled] = {}

    def of(self, index: str) -> Outcome:
        """Tell the outcome of a decided index's winner."""
        # Settling in waves needs no special case for a cycle: it is never ready.
        while index not in self._settled:
            ready = self._ready()
            if not ready:
                return "pending"
            for tx in ready:
                self._settled[tx.index] = Settled(tx, self._accepts(tx))
        return "accepted" if self._settled[index].accepted else "rejected"

    def _ready(self) -> list[Transaction]:
        """List the unsettled winners that wait for no other."""
        return [
            tx
            for index, decision in self._decisions.decided.items()
            if index not in self._settled
            # More than f faults can elect an id that no block carries for the index.
            and (tx := self._dag.txs.get(decision.tx)) is not None
            and tx.index == index
            and all(need.index in self._settled for need in tx.after)
        ]

    def _accepts(self, tx: Transaction) -> bool:
        for need in tx.after:
            winner = self._settled[need.index]
            if need.id is not None and (need.id != winner.tx.id or not winner.accepted):
                return False
        return self._check(tx, self._settled)
