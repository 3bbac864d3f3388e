--------------------------- MODULE LivenessBounds ---------------------------
(* Where asynchrony may have left things when Liveness begins.             *)
EXTENDS Liveness, Committees

CONSTANT Depth  \* How many closed rounds have a quorum at the start, at most.

\* Closed rounds with a quorum each, known or withheld, and any locks on the known.
Histories ==
    LET Past(txs) == {Vote(Base - k, txs[k]) : k \in DOMAIN txs}
        Locked(all, known) ==
            {Prune([quorums |-> known, withheld |-> all \ known, observed |-> locks])
             : locks \in [Correct -> {{}} \cup {{quorum} : quorum \in known}]}
    IN UNION {UNION {Locked(Past(txs), known) : known \in SUBSET Past(txs)}
              : txs \in UNION {[1 .. count -> Txs] : count \in 0 .. Depth}}

\* A start is one validator's progress and its votes in Base. One that is
\* Behind enters Base with its next block, from whichever round it is in.
Behind == [progress |-> [round |-> Base - 1, clock |-> 6 * UnitBlocks, running |-> TRUE, voted |-> TRUE],
           cast |-> {}]

Entered(running, votes) ==
    [progress |-> [round |-> Base, clock |-> 0, running |-> running, voted |-> votes # {}], cast |-> votes]

From(starts, histories) ==
    /\ \E start \in [Correct -> starts] :
        /\ progress = [v \in Correct |-> start[v].progress]
        /\ cast = [v \in Correct |-> start[v].cast]
    /\ \E history \in histories, shown \in SUBSET Backed(cast, Meddlers) :
        /\ Backed(cast, {}) \subseteq shown
        /\ quorums = history.quorums \cup shown
        /\ withheld = history.withheld
        /\ \E seen \in [Correct -> SUBSET shown] :
            /\ \A v \in Correct : progress[v].round < Base => seen[v] = {}
            /\ observed = [v \in Correct |-> history.observed[v] \cup seen[v]]
    /\ early = NoBlocks /\ decided = FALSE /\ idle = FALSE

Forever == [][Next]_vars /\ Fairness

\* All are about to enter a round, with any coordinator.
InStepInit ==
    /\ shift \in (IF IsTieBreak(Base) THEN Validators ELSE {0})
    /\ From({Behind}, Histories)
    /\ reached = Base - 1

InStepSpec == InStepInit /\ Forever

(* The end of the tick that makes it public that FTM have entered Base.    *)
(* Every run of "live" comes to such a moment in each round, however far   *)
(* apart its validators were. No clock of Base has advanced yet, so only a *)
(* faulty coordinator can have drawn votes.                                *)
ScatteredInit ==
    /\ shift \in Validators
    /\ LET lured == IF Leader(Base) \in Meddlers THEN {{Vote(Base, e)} : e \in Txs} ELSE {}
       IN From({Behind} \cup {Entered(running, votes) : running \in BOOLEAN, votes \in {{}} \cup lured},
               Histories)
    /\ RoundReached(progress, Meddlers) = Base
    /\ reached = Base

ScatteredSpec == ScatteredInit /\ Forever

\* E1. Two correct validators have attested the higher id and one the lower,
\* and all are about to enter round 0, which is Base.
BounceInit ==
    /\ shift = 0
    /\ From({Behind}, {[quorums |-> {}, withheld |-> {Vote(Base - 1, Max(Txs))}, observed |-> [v \in Correct |-> {}]]})
    /\ reached = Base - 1

BounceSpec == BounceInit /\ Forever

-----------------------------------------------------------------------------
\* For Meddlers: the faulty validators crash once the network has settled.
Nobody == {}

\* For Advice: tie-break rounds without their coordinator.
NoAdvice(s, r) == {}
=============================================================================
