------------------------------ MODULE Liveness ------------------------------
(* One contested index once the network has settled, for ever after. The   *)
(* validators run Serve from Schedules, as they do in Casanova. Read it    *)
(* beside section 5.5 of the paper.                                        *)
(*                                                                         *)
(* Timing. Time passes in ticks, and each correct validator makes one      *)
(* timed block in each, in any order. With EarlyBlocks it also makes any   *)
(* number of early ones. A correct block, and all that it has seen,        *)
(* reaches everyone by the next tick. Any part of it may arrive sooner.    *)
(* Rounds have stopped growing: a unit is UnitBlocks ticks.                *)
(*                                                                         *)
(* Faults. A faulty validator may complete any quorum that lacks only its  *)
(* votes, in any round however old, and show that to whom it likes, when   *)
(* it likes. It does the same with the evidence that starts a clock. As    *)
(* coordinator it advises each block afresh. It never helps to observe.    *)
(*                                                                         *)
(* Rounds are relative, so the states are finite without any constraint,   *)
(* and a cycle is a run that never decides. Base is the oldest round that  *)
(* is still open. Those below it are closed, and keep only their order.    *)
EXTENDS Schedules

CONSTANTS
    Txs,        \* Every validator knows them all.
    UnitBlocks

VARIABLES
    progress,  \* progress[v], as in Schedules.
    cast,      \* cast[v] is v's votes in rounds where some have yet to vote.
    observed,  \* observed[v] is its observations in open rounds, and its lock.
    quorums,   \* The quorums that everyone knows.
    withheld,  \* Quorums that faulty validators can yet reveal.
    reached,   \* The quorumRound that everyone knows.
    shift,     \* Round r is the real round r + shift, modulo the committee's size.
    thisTick,  \* What the blocks made so far in this tick add; see NoBlocks.
    decided,   \* The correct validators alone are an observed set.
    idle       \* Flips in a tick that changes nothing else, so that it still counts.

vars == <<progress, cast, observed, quorums, withheld, reached, shift, thisTick, decided, idle>>

\* Any round would do that follows a tie-break round.
Base == 3

\* For Unit and RoundLength.
SteadyUnit(r) == UnitBlocks
SteadyLength(r) == 6 * UnitBlocks

\* The faulty validators that have not crashed.
Meddlers == Faulty

\* Whether correct validators make early blocks. A configuration may say that they do.
EarlyBlocks == FALSE

\* `timed` are the validators that have made their timed block, and `early` is whether any has made another.
NoBlocks == [timed |-> {}, early |-> FALSE, advice |-> {}, quorums |-> {}, reached |-> Base - 1]

Everyone(f) == UNION {f[v] : v \in Correct}
Backed(by, helpers) == {vote \in Everyone(by) : IsFTM(helpers \cup {v \in Correct : vote \in by[v]})}

RoundReached(rounds, helpers) ==
    Max({Base - 1} \cup {r \in {rounds[v].round : v \in Correct} :
                            IsFTM(helpers \cup {v \in Correct : rounds[v].round >= r})})

Leader(r) == Coordinator(r + shift)

-----------------------------------------------------------------------------
(* A block knows all that is public, and any part of what else exists. It  *)
(* may even know less than its creator's last block of the same tick,      *)
(* which only adds behaviours.                                             *)

\* What a block may have heard from the coordinator of round r.
Heard(r) ==
    IF ~IsTieBreak(r) THEN {{}}
    ELSE IF Leader(r) \in Correct THEN {cast[Leader(r)], cast[Leader(r)] \ thisTick.advice}
    ELSE IF Leader(r) \in Meddlers THEN {{}} \cup {{Vote(r, e)} : e \in Txs}
    ELSE {{}}

\* Every block that v can make in one of these views.
Blocks(v, views, early) ==
    UNION {{[result |-> Serve((v - shift) % Len(Weights), progress[v],
                              [alts |-> Txs, quorums |-> view.quorums, quorumRound |-> view.quorumRound,
                               coordinated |-> advice, observed |-> observed[v], early |-> early]),
             view |-> view]
            : advice \in Heard(NextRound(progress[v], [quorumRound |-> view.quorumRound, early |-> early]))}
           : view \in views}

Views ==
    {[quorums |-> quorums \cup shown, quorumRound |-> r]
     : shown \in SUBSET ((withheld \cup Backed(cast, Meddlers)) \ quorums),
       r \in reached .. Max({reached, RoundReached(progress, Meddlers)})}

OfRound(votes, r) == {vote \in votes : vote.round = r}

\* v makes a block with a ballot. Its own vote may complete a quorum.
Speak(v, block, early) ==
    LET own == {vote \in block.result.ballot : vote.tx # NoTx}
    IN /\ block.result.ballot # {}
       /\ progress' = [progress EXCEPT ![v] = block.result.progress]
       /\ cast' = [cast EXCEPT ![v] = @ \cup own]
       /\ \E completed \in SUBSET (own \cap Backed(cast', Meddlers)) :
            LET known == block.view.quorums \cup completed
            IN /\ observed' = [observed EXCEPT ![v] = @ \cup OfRound(known, progress'[v].round)]
               /\ thisTick' = [timed |-> IF early THEN thisTick.timed ELSE thisTick.timed \cup {v},
                               early |-> thisTick.early \/ early,
                               advice |-> thisTick.advice
                                   \cup {vote \in own : IsTieBreak(vote.round) /\ Leader(vote.round) = v},
                               quorums |-> thisTick.quorums \cup (known \ quorums),
                               reached |-> Max({thisTick.reached, block.view.quorumRound})]
       /\ UNCHANGED <<quorums, withheld, reached, shift, decided, idle>>

\* v makes an early block without a ballot, which starts its clock or observes something new.
Notice(v, block) ==
    LET seen == OfRound(block.view.quorums, progress[v].round)
    IN /\ block.result.ballot = {}
       /\ block.result.progress # progress[v] \/ ~(seen \subseteq observed[v])
       /\ progress' = [progress EXCEPT ![v] = block.result.progress]
       /\ observed' = [observed EXCEPT ![v] = @ \cup seen]
       /\ thisTick' = [thisTick EXCEPT !.early = TRUE, !.quorums = @ \cup (seen \ quorums),
                                       !.reached = Max({@, block.view.quorumRound})]
       /\ UNCHANGED <<cast, quorums, withheld, reached, shift, decided, idle>>

(* A timed block without a ballot lets no other block of its tick see      *)
(* anything new, and can see no less by coming later. So these all come    *)
(* last, and end the tick. Where its creator would go on to early blocks,  *)
(* the next of them with a ballot, or else the last, can be the timed one  *)
(* instead, and leave the same clock.                                      *)
(*                                                                         *)
(* The result is the set of worlds that can follow. Of the quorums that a  *)
(* block without a ballot sees, it passes on only one that it observes:    *)
(* the rest stay in faulty hands, which can only give those more to do.    *)
RECURSIVE Silently(_, _, _)
Silently(worlds, rest, blocks) ==
    IF rest = {} THEN worlds
    ELSE LET v == The(rest)
         IN Silently({[w EXCEPT !.progress[v] = b.result.progress,
                                !.observed[v] = @ \cup OfRound(b.view.quorums, b.result.progress.round),
                                !.quorums = @ \cup OfRound(b.view.quorums, b.result.progress.round),
                                !.reached = Max({@, b.view.quorumRound})]
                      : w \in worlds, b \in {c \in blocks[v] : c.result.ballot = {}}},
                     rest \ {v}, blocks)

StillVoting(r) == \E v \in Correct : progress[v].round < r \/ (progress[v].round = r /\ ~progress[v].voted)

\* The variables as a record, with all that the next tick is sure to know. Once
\* all have voted in a round, only its quorums matter.
World ==
    [progress |-> progress, observed |-> observed, shift |-> shift,
     cast |-> [v \in Correct |-> {vote \in cast[v] : StillVoting(vote.round)}],
     withheld |-> withheld \cup Backed(cast, Meddlers),
     quorums |-> quorums \cup thisTick.quorums \cup Backed(cast, {}),
     reached |-> Max({reached, thisTick.reached, RoundReached(progress, {})})]

-----------------------------------------------------------------------------
(* Keeping rounds relative. These drop only what no later step can read.   *)

Renumber(votes, New(_)) == {Vote(New(vote.round), vote.tx) : vote \in votes}

\* Close Base once everyone has left it, and count from the next round.
Slide(w) ==
    LET Down(r) == r - 1
    IN IF \E v \in Correct : w.progress[v].round <= Base THEN w
       ELSE [progress |-> [v \in Correct |-> [w.progress[v] EXCEPT !.round = @ - 1]],
             cast |-> [v \in Correct |-> Renumber({vote \in w.cast[v] : vote.round > Base}, Down)],
             observed |-> [v \in Correct |-> Renumber(w.observed[v], Down)],
             quorums |-> Renumber(w.quorums, Down),
             withheld |-> Renumber(w.withheld, Down),
             reached |-> w.reached - 1,
             shift |-> IF IsTieBreak(Base) THEN (w.shift + 1) % Len(Weights) ELSE w.shift]

\* A closed lock matters while it bars something. A closed quorum matters while
\* it could be the highest, or could lift a lock that no higher one lifts.
Prune(w) ==
    LET Open(votes) == {vote \in votes : vote.round >= Base}
        locks == [v \in Correct |-> {lock \in Highest(w.observed[v]) :
            \E e \in Txs : ~LockAllows([observed |-> {lock}, quorums |-> w.quorums], e)}]
        Matters(q) ==
            LET higher == {other \in w.quorums : other.round > q.round}
            IN \/ higher = {}
               \/ /\ \A other \in higher : other.tx # q.tx
                  /\ \E lock \in Everyone(locks) : lock.round < q.round /\ lock.tx # q.tx
        public == Open(w.quorums) \cup {q \in w.quorums : Matters(q)}
        secret == {q \in w.withheld \ w.quorums : q.round >= Base \/ Matters(q)}
        closed == {vote.round : vote \in public \cup secret \cup Everyone(locks)}
        Rank(r) == IF r >= Base THEN r ELSE Base - Cardinality({c \in closed : r <= c /\ c < Base})
    IN [w EXCEPT !.observed = [v \in Correct |-> Open(@[v]) \cup Renumber(locks[v], Rank)],
                 !.quorums = Renumber(public, Rank),
                 !.withheld = Renumber(secret, Rank)]

\* Nothing matters after a decision, so all runs end in this one world.
Done ==
    [progress |-> <<>>, cast |-> <<>>, observed |-> <<>>, quorums |-> {}, withheld |-> {},
     reached |-> Base, shift |-> 0]

EndTick(blocks) ==
    /\ \E w \in Silently({World}, DOMAIN blocks, blocks) :
        /\ decided' = (Backed(w.observed, {}) # {})
        /\ \E next \in IF decided' THEN {Done} ELSE {Prune(slid) : slid \in {Slide(w)}} :
            /\ progress' = next.progress /\ cast' = next.cast /\ observed' = next.observed
            /\ quorums' = next.quorums /\ withheld' = next.withheld
            /\ reached' = next.reached /\ shift' = next.shift
    /\ thisTick' = NoBlocks
    /\ idle' = (~idle /\ UNCHANGED <<progress, cast, observed, quorums, withheld, reached, shift, thisTick>>)

Next ==
    IF decided THEN UNCHANGED vars
    ELSE \E views \in {Views} : \E blocks \in {[v \in Correct \ thisTick.timed |-> Blocks(v, views, FALSE)]} :
        \/ \E v \in DOMAIN blocks : \E block \in blocks[v] : Speak(v, block, FALSE)
        \/ /\ EarlyBlocks
           /\ \E v \in Correct : \E block \in Blocks(v, views, TRUE) : Speak(v, block, TRUE) \/ Notice(v, block)
        \/ EndTick(blocks)

(* Time does not stop, and nothing else is promised: no faulty validator   *)
(* is ever made to act. This is WF_vars(Next), in a form that spares TLC   *)
(* working out each step again, provided that a step is always possible.   *)
(* TLC's deadlock check establishes that, so leave it on.                  *)
Fairness == []<>decided \/ []<><<TRUE>>_vars

\* Section 2.4.2. One tick later, every correct validator's DAG decides.
Termination == <>decided

(* How soon: nobody outlasts a round that has a correct coordinator. This  *)
(* is what the waits within a round are for. Termination alone would let   *)
(* them be too short, as long as some later round happened to succeed.     *)
CoordinatorSucceeds ==
    decided \/ \A v \in Correct : \A r \in Base .. progress[v].round - 1 : Leader(r) \notin Correct

TypeOK ==
    LET Votes == SUBSET [round : Int, tx : Txs]
    IN /\ decided \in BOOLEAN /\ idle \in BOOLEAN /\ shift \in Validators
       /\ quorums \in Votes /\ withheld \in Votes /\ reached \in Nat
       /\ thisTick \in [timed : SUBSET Correct, early : BOOLEAN, advice : Votes, quorums : Votes, reached : Nat]
       /\ \/ decided
          \/ /\ DOMAIN progress = Correct /\ \A v \in Correct : IsProgress(progress[v])
             /\ cast \in [Correct -> Votes] /\ observed \in [Correct -> Votes]
=============================================================================
