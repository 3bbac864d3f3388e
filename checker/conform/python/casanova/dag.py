"""The blocks that a validator has, and sets of them."""

from dataclasses import dataclass
from typing import TypeAlias

from .vocabulary import Block, Committee, Transaction

BlockSet: TypeAlias = int
"""A set of blocks, with bit k for the k-th block added: `|` is union, `&` intersection.

This is the only optimisation here. It makes "the blocks of past(b) that vote
for e" a single `&`, so that the protocol's definitions can run as written.
"""


@dataclass(frozen=True)
class Vertex:
    """A block, with its place in the DAG."""

    block: Block
    itself: BlockSet
    past: BlockSet
    chain: BlockSet


class Dag:
    def __init__(self, committee: Committee) -> None:
        self.committee = committee
        self.vertices: dict[str, Vertex] = {}
        self.leaves: set[str] = set()
        self.txs: dict[str, Transaction] = {}
        self._made_by: dict[str, BlockSet] = dict.fromkeys(committee.weights, 0)

    def __contains__(self, name: str) -> bool:
        return name in self.vertices

    @property
    def everything(self) -> BlockSet:
        return (1 << len(self.vertices)) - 1

    def add(self, block: Block) -> Vertex:
        """Add a new, valid block whose parents are all here."""
        itself = past = 1 << len(self.vertices)
        for parent in block.parents:
            past |= self.vertices[parent].past
        vertex = Vertex(block, itself, past, chain=itself | self.chain(block.prev))

        self.vertices[block.name] = vertex
        self.leaves -= block.parents
        self.leaves.add(block.name)
        self.txs.update((tx.id, tx) for tx in block.txs)
        self._made_by[block.creator] |= itself
        return vertex

    def chain(self, name: str | None) -> BlockSet:
        return 0 if name is None else self.vertices[name].chain

    def made_by(self, validator: str) -> BlockSet:
        return self._made_by[validator]

    def creators_reach_ftm(self, blocks: BlockSet) -> bool:
        """Weigh each creator once, however many of the blocks it made."""
        creators = {name for name, made in self._made_by.items() if made & blocks}
        return self.committee.reaches_ftm(creators)
