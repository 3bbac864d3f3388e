"""Votes, quorums and observed sets: "The decision" in spec/protocol.md."""

from collections import defaultdict
from typing import NamedTuple

from .dag import BlockSet, Dag, Vertex

ATTESTATION = -1
"""The round of the votes that blocks cast just by having seen no rival."""


class Vote(NamedTuple):
    round: int
    tx: str


def highest(votes: list[Vote]) -> Vote | None:
    """Pick the vote of the highest round, and within that round the lowest id."""
    return min(votes, key=lambda vote: (-vote.round, vote.tx), default=None)


class Tally:
    """What the blocks of a DAG say about one index."""

    def __init__(self, dag: Dag) -> None:
        self.dag = dag
        self.decision: Vote | None = None
        self.carriers: defaultdict[str, BlockSet] = defaultdict(int)
        self.ballots: defaultdict[int, BlockSet] = defaultdict(int)
        self.voters: defaultdict[Vote, BlockSet] = defaultdict(int)
        self.observers: defaultdict[Vote, BlockSet] = defaultdict(int)

    def alts(self, blocks: BlockSet) -> list[str]:
        return [tx for tx, carriers in self.carriers.items() if carriers & blocks]

    def has_quorum(self, vote: Vote, blocks: BlockSet) -> bool:
        return self.dag.creators_reach_ftm(self.voters[vote] & blocks)

    def count(self, vertex: Vertex) -> None:
        """Note what a new block attests and observes, once its contents are noted."""
        # A faulty validator's block can be in round -1 and in a later one at once.
        in_rounds = []
        if len(alts := self.alts(vertex.past)) == 1:
            self.voters[Vote(ATTESTATION, alts[0])] |= vertex.itself
            in_rounds.append(ATTESTATION)
        if entered := [r for r, blocks in self.ballots.items() if blocks & vertex.chain]:
            in_rounds.append(max(entered))

        for vote in sorted(vote for vote in self.voters if vote.round in in_rounds):
            if self.has_quorum(vote, vertex.past):
                self.observers[vote] |= vertex.itself
                if self.dag.creators_reach_ftm(self.observers[vote]):
                    self.decision = vote
                    return


class Decisions:
    """The tallies of all indexes.

    A decision is never withdrawn, so counting stops at the first observed set.
    One that came later could only lower the round, or take more than f faults.
    """

    def __init__(self, dag: Dag) -> None:
        self._dag = dag
        self.undecided: dict[str, Tally] = {}
        self.decided: dict[str, Vote] = {}

    def count(self, vertex: Vertex) -> None:
        """Count a block that has just entered the DAG."""
        for tx in vertex.block.txs:
            if tally := self._tally(tx.index):
                tally.carriers[tx.id] |= vertex.itself
        for ballot in vertex.block.ballots:
            if tally := self._tally(ballot.index):
                tally.ballots[ballot.round] |= vertex.itself
                if ballot.tx is not None:
                    tally.voters[Vote(ballot.round, ballot.tx)] |= vertex.itself

        # A block also attests and observes for indexes that it does not mention.
        for index, tally in list(self.undecided.items()):
            tally.count(vertex)
            if tally.decision is not None:
                self.decided[index] = tally.decision
                del self.undecided[index]

    def contested(self) -> set[str]:
        return {index for index, tally in self.undecided.items() if len(tally.carriers) > 1}

    def _tally(self, index: str) -> Tally | None:
        """Find or begin the index's tally, unless it is decided."""
        if index not in self.decided and index not in self.undecided:
            self.undecided[index] = Tally(self._dag)
        return self.undecided.get(index)
