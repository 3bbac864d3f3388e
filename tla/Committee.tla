----------------------------- MODULE Committee -----------------------------
(* Who votes, and how much is enough: section 2.6 of the paper.            *)
EXTENDS Integers, Sequences, FiniteSets

CONSTANTS
    Weights,  \* Validator v weighs Weights[v + 1].
    F,        \* The faulty weight tolerated.
    Faulty    \* The validators that do as they please. No rule reads this.

Validators == 0 .. Len(Weights) - 1
Correct == Validators \ Faulty

RECURSIVE Weight(_)
Weight(S) ==
    IF S = {} THEN 0
    ELSE LET v == CHOOSE v \in S : TRUE IN Weights[v + 1] + Weight(S \ {v})

N == Weight(Validators)

\* Faulty may weigh more than F, so that TLC can show what happens then.
ASSUME F \in Nat /\ N >= 3 * F + 1 /\ Faulty \subseteq Validators

\* The fault-tolerant majority: (N + F + 1) / 2, rounded up.
FTM == (N + F + 2) \div 2
IsFTM(S) == Weight(S) >= FTM

Coordinator(r) == r % Len(Weights)

-----------------------------------------------------------------------------
(* Transaction ids are positive integers. Whatever may be absent, such as  *)
(* a lock or a decision, is a set with at most one member.                 *)

FastRound == -1
NoTx == 0
Vote(r, e) == [round |-> r, tx |-> e]

Min(S) == CHOOSE m \in S : \A k \in S : m <= k
Max(S) == CHOOSE m \in S : \A k \in S : m >= k
The(S) == CHOOSE m \in S : TRUE

\* The vote of the highest or lowest round. A tie goes to the lowest id.
Highest(votes) ==
    {a \in votes : \A b \in votes : a.round > b.round \/ (a.round = b.round /\ a.tx <= b.tx)}
Lowest(votes) ==
    {a \in votes : \A b \in votes : a.round < b.round \/ (a.round = b.round /\ a.tx <= b.tx)}
=============================================================================
