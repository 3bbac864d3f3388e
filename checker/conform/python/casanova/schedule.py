"""Which ballots a block carries: "The ballots due" in spec/protocol.md."""

from dataclasses import dataclass

from .dag import BlockSet, Dag
from .decision import Decisions, Tally, highest
from .vocabulary import Ballot

FIRST_TIE_BREAK = 2


@dataclass(frozen=True)
class View:
    """One contested index, as the block that validator `me` is making sees it."""

    me: str
    index: str
    tally: Tally
    blocks: BlockSet
    chain_of_prev: BlockSet
    early: bool

    def choice(self) -> str:
        quorum = highest([v for v in self.tally.voters if self.tally.has_quorum(v, self.blocks)])
        return quorum.tx if quorum else min(self.tally.alts(self.blocks))

    def lock_allows(self, tx: str) -> bool:
        lock = highest([v for v, by in self.tally.observers.items() if by & self.chain_of_prev])
        if lock is None or lock.tx == tx:
            return True
        return any(
            vote.tx == tx and vote.round > lock.round and self.tally.has_quorum(vote, self.blocks)
            for vote in self.tally.voters
        )

    def quorum_round(self) -> int:
        at_or_above: BlockSet = 0
        for round in sorted(self.tally.ballots, reverse=True):
            at_or_above |= self.tally.ballots[round] & self.blocks
            if self.tally.dag.creators_reach_ftm(at_or_above):
                return round
        return -1

    def coordinator(self, round: int) -> str:
        return self.tally.dag.committee.coordinator(round)

    def advice(self, round: int) -> str | None:
        """Find the lowest of the coordinator's votes that may be copied."""
        by_coordinator = self.tally.dag.made_by(self.coordinator(round)) & self.blocks
        alts = self.tally.alts(self.blocks)
        advised = [
            vote.tx
            for vote, voters in self.tally.voters.items()
            if vote.round == round and voters & by_coordinator
        ]
        return min((tx for tx in advised if tx in alts and self.lock_allows(tx)), default=None)


class PaperSchedule:
    """Round r lasts r + 2 blocks that are not early, and the block that enters it votes."""

    def __init__(self) -> None:
        self.round = -1
        self.blocks_left = 0

    def step(self, view: View) -> Ballot | None:
        if view.early and self.round >= 0:
            return None
        if self.blocks_left > 0:
            self.blocks_left -= 1
            return None
        self.round += 1
        self.blocks_left = self.round + 1
        return Ballot(view.index, self.round, view.choice())


class LiveSchedule:
    """Two rounds of the paper's, then tie-break rounds. The numbers are the spec's steps."""

    def __init__(self) -> None:
        self.round = -1
        self.clock: int | None = None  # None while it is stopped
        self.voted = False

    @property
    def unit(self) -> int:
        return self.round - 1

    @property
    def length(self) -> int:
        return self.round + 2 if self.round < FIRST_TIE_BREAK else 6 * self.unit

    def step(self, view: View) -> Ballot | None:
        before, quorum_round = self.round, view.quorum_round()

        # 1. Begin, or let the clock run.
        if self.round < 0:
            self.round, self.clock = 0, 0
        elif self.clock is not None and not view.early:
            self.clock += 1

        # 2. Move on when the time is up, or when a quorum is ahead.
        if self.clock is not None and self.clock >= self.length:
            self.round += 1
        self.round = max(self.round, quorum_round)
        entered = self.round > before

        # 3. In rounds 0 and 1, vote on entering.
        if self.round < FIRST_TIE_BREAK:
            if not entered:
                return None
            self.clock = 0
            return Ballot(view.index, self.round, view.choice())

        # 4. A tie-break clock waits until a quorum has entered the round.
        if entered:
            self.clock, self.voted = None, False
        if self.clock is None and quorum_round >= self.round:
            self.clock = 0

        # 5. Vote, at most once in the round.
        if not self.voted and (tx := self._tie_break_vote(view)) is not None:
            self.voted = True
            return Ballot(view.index, self.round, tx)

        # 6. Otherwise, announce a new round.
        return Ballot(view.index, self.round) if entered else None

    def _tie_break_vote(self, view: View) -> str | None:
        if (advice := view.advice(self.round)) is not None:
            return advice
        patience = (2 if view.me == view.coordinator(self.round) else 4) * self.unit
        if self.clock is not None and self.clock >= patience:
            return view.choice()
        return None


SCHEDULES: dict[str, type[LiveSchedule | PaperSchedule]] = {
    "live": LiveSchedule,
    "paper": PaperSchedule,
}


class Agenda:
    """A validator's contested indexes, each with its schedule, in the order of service."""

    def __init__(self, me: str, dag: Dag, decisions: Decisions) -> None:
        self._me = me
        self._dag = dag
        self._decisions = decisions
        self._line: dict[str, LiveSchedule | PaperSchedule] = {}

    def advance(self, prev: str | None, *, early: bool) -> tuple[Ballot, ...]:
        """Move on by one block, whose view is the whole DAG, and return its ballots."""
        dag, committee = self._dag, self._dag.committee
        contested = self._decisions.contested()
        for index in self._line.keys() - contested:
            del self._line[index]
        for index in sorted(contested - self._line.keys()):
            self._line[index] = SCHEDULES[committee.schedule]()

        ballots = []
        for index in list(self._line)[: committee.max_ballots]:
            schedule = self._line[index]
            if not early:
                self._line[index] = self._line.pop(index)  # to the back of the line
            tally = self._decisions.undecided[index]
            view = View(self._me, index, tally, dag.everything, dag.chain(prev), early)
            if ballot := schedule.step(view):
                ballots.append(ballot)
        return tuple(ballots)
