--------------------------- MODULE LivenessBounds ---------------------------
(* Where asynchrony may have left things when Liveness begins.             *)
EXTENDS Liveness, Committees

CONSTANTS
    Depth,  \* How many closed rounds have a quorum at the start, at most.
    Lags    \* How many more blocks a validator that lags may spend before Base.

\* Closed rounds with a quorum each, known or withheld, and any locks on the known.
Histories ==
    LET Past(txs) == {Vote(Base - k, txs[k]) : k \in DOMAIN txs}
        Locked(all, known) ==
            {Prune([quorums |-> known, withheld |-> all \ known, observed |-> locks])
             : locks \in [Correct -> {{}} \cup {{quorum} : quorum \in known}]}
    IN UNION {UNION {Locked(Past(txs), known) : known \in SUBSET Past(txs)}
              : txs \in UNION {[1 .. count -> Txs] : count \in 0 .. Depth}}

(* A start is one validator's progress and its votes in Base. One that is  *)
(* Behind has voted in the round before Base, and its own clock keeps it   *)
(* there for `lag` more blocks. The latest closed quorum is of that round, *)
(* so it can still lock on that one after the others have moved on.        *)
Behind(lag) ==
    [progress |-> [round |-> Base - 1, clock |-> RoundLength(Base - 1) - 1 - lag,
                   running |-> TRUE, voted |-> TRUE],
     cast |-> {}]

Entered(running, votes) ==
    [progress |-> [round |-> Base, clock |-> 0, running |-> running, voted |-> votes # {}], cast |-> votes]

From(starts, histories) ==
    /\ \E start \in starts :
        /\ progress = [v \in Correct |-> start[v].progress]
        /\ cast = [v \in Correct |-> start[v].cast]
    /\ \E history \in histories, shown \in SUBSET Backed(cast, Meddlers) :
        /\ Backed(cast, {}) \subseteq shown
        /\ quorums = history.quorums \cup shown
        /\ withheld = history.withheld
        /\ \E seen \in [Correct -> SUBSET shown] :
            /\ \A v \in Correct : progress[v].round < Base => seen[v] = {}
            /\ observed = [v \in Correct |-> history.observed[v] \cup seen[v]]
    /\ thisTick = NoBlocks /\ decided = FALSE /\ idle = FALSE

Forever == [][Next]_vars /\ Fairness

AllButOne(usual, odd) == {[v \in Correct |-> IF v = w THEN odd ELSE usual] : w \in Correct}

\* All are about to enter a round, with any coordinator, but one may lag.
InStepInit ==
    /\ shift \in (IF IsTieBreak(Base) THEN Validators ELSE {0})
    /\ From(UNION {AllButOne(Behind(0), Behind(lag)) : lag \in Lags}, Histories)
    /\ reached = Base - 1

InStepSpec == InStepInit /\ Forever

\* The same, but the coordinator is correct. A faulty one's round has most of the states.
LedSpec == InStepInit /\ Leader(Base) \in Correct /\ Forever

(* Any have entered Base, and each of the rest may lag. Either no clock of *)
(* Base has started, or the tick has just ended that makes it public that  *)
(* FTM have entered. So only a faulty coordinator can have drawn votes.    *)
ScatteredInit ==
    /\ shift \in Validators
    /\ LET lured == IF Leader(Base) \in Meddlers THEN {{Vote(Base, e)} : e \in Txs} ELSE {}
           entered == {Entered(running, votes) : running \in BOOLEAN, votes \in {{}} \cup lured}
       IN From([Correct -> entered \cup {Behind(lag) : lag \in Lags}], Histories)
    /\ reached \in RoundReached(progress, {}) .. RoundReached(progress, Meddlers)
    /\ \A v \in Correct : progress[v].running => progress[v].round <= reached

ScatteredSpec == ScatteredInit /\ Forever

\* E1. Two correct validators have attested the higher id and one the lower,
\* and all are about to enter round 0, which is Base.
BounceInit ==
    /\ shift = 0
    /\ From([Correct -> {Behind(0)}],
            {[quorums |-> {}, withheld |-> {Vote(Base - 1, Max(Txs))}, observed |-> [v \in Correct |-> {}]]})
    /\ reached = Base - 1

BounceSpec == BounceInit /\ Forever

-----------------------------------------------------------------------------
\* For Meddlers: the faulty validators crash once the network has settled.
Nobody == {}

\* For Advice: tie-break rounds without their coordinator.
NoAdvice(s, r) == {}

\* For Patience: a coordinator that votes as soon as its clock starts.
HastyCoordinator(v, r) == IF v = Coordinator(r) THEN 0 ELSE 4 * Unit(r)

\* E3, for CaughtUp and ClockMayStart: rounds go by the count of own blocks.
StayBehind(r, s) == r
StartAtOnce(r, s) == TRUE
=============================================================================
