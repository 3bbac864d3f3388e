----------------------------- MODULE TurnBounds -----------------------------
(* One validator whose contested indexes take turns, with any early blocks *)
(* between its timed ones. It hears no ballot, so only its own clocks can  *)
(* move an index on. Each stops in the first tie-break round for want of a *)
(* quorum, so the states are finite without any constraint.                *)
EXTENDS Casanova, Committees

VARIABLES
    contested,  \* The indexes that are contested in the validator's DAG.
    settled,    \* Those that were, and are now decided.
    turns,      \* The order in which they wait, as in an agenda.
    progress,   \* progress[i], as in Schedules.
    latest      \* Whether its latest block is early, and which indexes it serves.

turnVars == <<vars, contested, settled, turns, progress, latest>>

Self == Min(Correct)

Silence(early) ==
    [alts |-> {1, 2}, quorums |-> {}, quorumRound |-> FastRound, coordinated |-> {}, observed |-> {}, early |-> early]

TurnInit ==
    /\ Init /\ contested = {} /\ settled = {} /\ turns = <<>>
    /\ progress = [i \in Indexes |-> Unserved] /\ latest = [early |-> FALSE, served |-> {}]

Contest(i) ==
    /\ i \notin settled /\ contested' = contested \cup {i}
    /\ UNCHANGED <<vars, settled, turns, progress, latest>>

Settle(i) ==
    /\ i \in contested /\ contested' = contested \ {i} /\ settled' = settled \cup {i}
    /\ progress' = [progress EXCEPT ![i] = Unserved]
    /\ UNCHANGED <<vars, turns, latest>>

Block(early) ==
    \E served \in {Served(turns, contested).indexes} :
        /\ turns' = TurnsAfter(turns, contested, early)
        /\ progress' = [i \in Indexes |->
            IF i \in served THEN Serve(Self, progress[i], Silence(early)).progress ELSE progress[i]]
        /\ latest' = [early |-> early, served |-> served]
        /\ UNCHANGED <<vars, contested, settled>>

TurnNext == Block(TRUE) \/ Block(FALSE) \/ \E i \in Indexes : Contest(i) \/ Settle(i)

\* Only timed blocks are promised.
TurnSpec == TurnInit /\ [][TurnNext]_turnVars /\ WF_turnVars(Block(FALSE))

\* No index stays contested for ever in a round that a clock would end.
ClocksRun == []<>(\A i \in contested : IsTieBreak(progress[i].round))

TurnTypeOK ==
    /\ contested \subseteq Indexes \ settled /\ Len(turns) = Cardinality(Range(turns))
    /\ \A i \in Indexes : IsProgress(progress[i])

-----------------------------------------------------------------------------
\* For TurnsAfter: an early block uses up turns as a timed one does.
AlwaysRotate(order, indexes, early) == Served(order, indexes).turns
=============================================================================
