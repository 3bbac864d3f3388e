"""Linearizable reads: "What clients see" in spec/protocol.md."""

from dataclasses import dataclass

from .dag import Dag
from .decision import Decisions


@dataclass(frozen=True)
class Read:
    index: str
    answers: set[tuple[str, str | None]]
    """Who answered, and the block that the DAG must have for the answer to count."""


class Reads:
    """The reads in progress, by number."""

    def __init__(self, me: str, dag: Dag, decisions: Decisions) -> None:
        self._me = me
        self._dag = dag
        self._decisions = decisions
        self._open: dict[int, Read] = {}

    def begin(self, number: int, index: str) -> None:
        self._open[number] = Read(index, answers={(self._me, None)})

    def answer(self, number: int, peer: str, latest: str | None) -> None:
        if read := self._open.get(number):
            read.answers.add((peer, latest))

    def finish(self) -> dict[int, str | None]:
        """End the reads that can end, and return the winner of each, if it has one."""
        ended: dict[int, str | None] = {}
        for number, read in self._open.items():
            if decision := self._decisions.decided.get(read.index):
                ended[number] = decision.tx
            elif self._finds_nothing(read):
                ended[number] = None
        for number in ended:
            del self._open[number]
        return ended

    def _finds_nothing(self, read: Read) -> bool:
        dag = self._dag
        counted = {peer for peer, latest in read.answers if latest is None or latest in dag}
        return dag.committee.reaches_ftm(counted) and all(
            tx.index != read.index for tx in dag.txs.values()
        )
