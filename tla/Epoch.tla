-------------------------------- MODULE Epoch -------------------------------
(* Why the end of an epoch loses no decision: spec/epochs.md, for one      *)
(* ordinary index, on top of Voting.                                       *)
(*                                                                         *)
(* A validator may close at any moment, which covers every way of deciding *)
(* the change. Faulty validators count as closed from the start, and as    *)
(* having shown the cut nothing.                                           *)
EXTENDS Voting

\* closed[v] is {} until the correct validator v closes, and then has one
\* member: what v had observed by the end of its first closed block.
VARIABLE closed

HasClosed(v) == closed[v] # {}

MayStillObserve(v) == ~HasClosed(v)

Close(v) == ~HasClosed(v) /\ closed' = [closed EXCEPT ![v] = {observed[v]}] /\ UNCHANGED vars

\* A step of Voting, unless a closed validator observes in it.
WhileClosing(Step) ==
    /\ Step
    /\ \A v \in Correct : observed'[v] # observed[v] => MayStillObserve(v)
    /\ UNCHANGED closed

EpochInit == Init /\ closed = [v \in Correct |-> {}]
EpochSpec == EpochInit /\ [][WhileClosing(Next) \/ \E v \in Correct : Close(v)]_<<vars, closed>>

-----------------------------------------------------------------------------
(* A cut's past has the first closed blocks of some validators, and so the *)
(* quorums that those observed. It may have any of the others, and any     *)
(* transactions. It may lack every observed set, if only for want of a     *)
(* faulty validator's part in it.                                          *)

EnoughClosed(S) == IsFTM(S)

TxsOf(votes) == {vote.tx : vote \in votes}

Pasts(S) ==
    LET needed == UNION {The(closed[v]) : v \in S}
        candidates == [quorums : {needed \cup more : more \in SUBSET Quorums}, alts : SUBSET proposed]
    IN {K \in candidates : TxsOf(K.quorums) \subseteq K.alts}

PossibleCuts ==
    UNION {Pasts(S) : S \in {T \in SUBSET {v \in Correct : HasClosed(v)} : EnoughClosed(T \cup Faulty)}}

\* What a past K that does not decide the index gives it: choice(K), or nothing.
Settle(K) ==
    IF K.quorums # {} THEN TxsOf(Highest(K.quorums))
    ELSE IF K.alts # {} THEN {Min(K.alts)}
    ELSE {}

\* A cut that is possible stays so, hence this covers later decisions too.
NoDecisionLost == \A decision \in ObservedSets : \A K \in PossibleCuts : Settle(K) = {decision.tx}
=============================================================================
