----------------------------- MODULE EpochBounds -----------------------------
(* Epoch for TLC, in the small steps of VotingBounds, and four wrong       *)
(* readings of it.                                                         *)
EXTENDS Epoch, VotingBounds

\* For a counterexample to show: the winners that possible cuts give, NoTx for none.
VARIABLE settlements

Settlements == {IF Settle(K) = {} THEN NoTx ELSE The(Settle(K)) : K \in PossibleCuts}

SmallEpochStep ==
    /\ \/ WhileClosing(Showing(SmallStep))
       \/ \E v \in Correct : Close(v) /\ UNCHANGED decisions
    /\ settlements' = IF decisions' = {} THEN {} ELSE Settlements'

SmallEpochSpec ==
    EpochInit /\ decisions = {} /\ settlements = {} /\ [][SmallEpochStep]_<<vars, decisions, closed, settlements>>

\* For Settle.
OnlyWhatItDecides(K) == {}
LowestUnlessDecided(K) == IF K.alts = {} THEN {} ELSE {Min(K.alts)}

\* For MayStillObserve.
ObserveOn(v) == TRUE

\* For EnoughClosed.
OneCorrectClosed(S) == Weight(S) > F
=============================================================================
