--------------------------- MODULE ScheduleBounds ---------------------------
(* A table of Serve, as the states of one validator that meets any         *)
(* situation in each block. A search of the DAG cannot reach a tie-break   *)
(* round. This does, and the tests compare its states with the Go model's. *)
EXTENDS Schedules, Committees

CONSTANT LastRound

VARIABLES self, before, situation, result

Txs == {1, 2}
Upto(count, S) == {T \in SUBSET S : Cardinality(T) <= count}
VotesIn(rounds) == {Vote(r, e) : r \in rounds, e \in Txs}

Situations(quorums, quorumRounds, coordinated, observed) ==
    [alts : {Txs}, quorums : quorums, quorumRound : quorumRounds, coordinated : coordinated, observed : observed,
     early : BOOLEAN]

\* Every quorumRound, with advice that is absent, or for a known transaction,
\* or for an unknown one or another round.
Timings ==
    Situations({{}}, FastRound .. LastRound, {{}, {Vote(2, 2)}, {Vote(2, 3), Vote(3, 2)}}, {{}})

\* Every history of locks and quorums, on being pulled into round 2.
Histories ==
    Situations(Upto(2, VotesIn(FastRound .. 1)), {2}, SUBSET VotesIn({2}), Upto(2, VotesIn(FastRound .. 0)))
        \cup Situations(Upto(3, VotesIn(FastRound .. 1)), {FastRound}, {{}}, {{}})

Init ==
    /\ self \in Validators /\ before = Unserved
    /\ situation \in IF self = 0 THEN Timings \cup Histories ELSE Timings
    /\ result = Serve(self, before, situation)

Next ==
    /\ result.progress.round <= LastRound /\ situation \in Timings
    /\ before' = result.progress /\ situation' \in Timings
    /\ result' = Serve(self, before', situation')
    /\ UNCHANGED self

Spec == Init /\ [][Next]_<<self, before, situation, result>>
=============================================================================
