----------------------------- MODULE DlsBounds ------------------------------
(* Dls for TLC: a last phase, a reduction, goals to reach, and wrong rules. *)
EXTENDS Dls, Committees

CONSTANTS LastPhase, WithFastPath

(* A validator here passes through every round in which it can send        *)
(* something. That loses no violation: skipping a round only leaves out a  *)
(* message, and one more message disables nothing.                         *)
NextStep(v) ==
    Min({s \in step[v] + 1 .. step[v] + 3 :
            RoundOf(s) \in {"accept", "acknowledge"} \/ (RoundOf(s) = "propose" /\ v = Leader(PhaseOf(s)))})

(* Nor is any lost by attesting before anybody joins, and only the one      *)
(* transaction that can have a quorum.                                     *)
NobodyJoined == \A v \in Correct : step[v] = -1

SmallStep ==
    \E v \in Correct :
        \/ WithFastPath /\ NobodyJoined /\ Attest(v, Max(Txs))
        \/ PhaseOf(NextStep(v)) <= LastPhase /\ Enter(v, NextStep(v))

SmallSpec == Init /\ [][SmallStep]_vars

(* Essence is a VIEW. Once all have passed a round, it forgets who sent    *)
(* what in it, and keeps what that amounts to.                             *)
Essence ==
    LET slowest == Min({step[v] : v \in Correct})
        Open(by, after) == [v \in Correct |-> {claim \in by[v] : 4 * claim.round + after > slowest}]
    IN <<step, lock, Proposals, Decidable, Quorums, ObservedSets,
         IF NobodyJoined THEN attested ELSE <<>>, [v \in Correct |-> IF step[v] = -1 THEN observed[v] ELSE {}],
         Open(accepted, 1), Open(acknowledged, 2)>>

-----------------------------------------------------------------------------
\* False, which shows that the bounds leave room for a decision after a change of lock.
NoDecisionAfterRelease == \A e \in SideResults : \A claim \in All(acknowledged) : claim.tx = e

\* E6, for ProvesLocked: NFM acknowledgements.
NfmLocks(S) == Weight(S) >= FTM - F

\* E10, for ProvesDecided: the acknowledgements of one phase convince everybody.
OneLeaderDecides(S) == S # {}

\* For JoiningLocks: the standard initial conditions, whatever was observed.
NoJoiningLock(v) == {{}}
=============================================================================
