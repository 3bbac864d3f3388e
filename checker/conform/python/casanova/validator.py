"""The three handlers, and recovery: "A correct validator" in spec/protocol.md."""

from collections import defaultdict

from .dag import Dag
from .decision import Decisions
from .outcomes import ApplicationCheck, Outcomes
from .reads import Reads
from .schedule import Agenda
from .vocabulary import Block, Committee, Transaction


class Validator:
    def __init__(
        self, committee: Committee, me: str, check: ApplicationCheck, disk: list[Block]
    ) -> None:
        """Start from `disk`, the only state that outlives a crash. At first it is empty."""
        self.me = me
        self.dag = Dag(committee)
        self.decisions = Decisions(self.dag)
        self.outcomes = Outcomes(self.dag, self.decisions, check)
        self.reads = Reads(me, self.dag, self.decisions)
        self._agenda = Agenda(me, self.dag, self.decisions)
        self._latest: str | None = None
        self._queue: list[Transaction] = []
        self._held: defaultdict[str, dict[str, Block]] = defaultdict(dict)  # by a missing parent
        self._disk = disk
        self._recover()

    def receive_block(self, block: Block) -> list[str]:
        """Take a block, and name the blocks that enter the DAG, parents first."""
        added = []
        candidates = [block]
        while candidates:
            candidate = candidates.pop()
            if missing := [name for name in candidate.parents if name not in self.dag]:
                self._held[min(missing)][candidate.name] = candidate
            elif candidate.name not in self.dag and self._is_valid(candidate):
                self._add(candidate)
                added.append(candidate.name)
                candidates += self._held.pop(candidate.name, {}).values()
        return added

    def receive_event(self, tx: Transaction) -> bool:
        """Queue a transaction, or refuse it."""
        if not tx.can_follow([*self.dag.txs.values(), *self._queue]):
            return False
        self._queue.append(tx)
        return True

    def make_block(self, name: str, *, early: bool) -> Block:
        """Make the next block: TimeExpire, or else an early one."""
        carried: list[Transaction] = []
        for tx in self._queue:
            if tx.can_follow([*self.dag.txs.values(), *carried]):
                carried.append(tx)
        self._queue.clear()

        prev = self._latest
        block = Block(
            name=name,
            creator=self.me,
            prev=prev,
            parents=frozenset(self.dag.leaves if prev is None else self.dag.leaves | {prev}),
            early=early,
            txs=tuple(carried),
            ballots=self._agenda.advance(prev, early=early),
        )
        self._add(block)
        self._latest = name
        self._save()
        return block

    def _is_valid(self, block: Block) -> bool:
        prev = None if block.prev is None else self.dag.vertices[block.prev].block
        return block.is_valid(self.dag.committee, prev)

    def _add(self, block: Block) -> None:
        self.decisions.count(self.dag.add(block))

    def _save(self) -> None:
        """Append the blocks that the disk lacks. Those that arrive later may be lost."""
        vertices = list(self.dag.vertices.values())
        self._disk.extend(vertex.block for vertex in vertices[len(self._disk) :])

    def _recover(self) -> None:
        # The disk is in the order of adding, so what precedes an own block is
        # exactly its view. Stepping the agenda there restores rounds and clocks.
        for block in self._disk:
            if block.creator == self.me:
                self._agenda.advance(block.prev, early=block.early)
                self._latest = block.name
            self._add(block)
