----------------------------- MODULE Refinement -----------------------------
(* Casanova implements Voting, once for each index. The mapping reads      *)
(* `blocks` and no other variable.                                         *)
EXTENDS Casanova

\* Voting's rounds are all the integers from -1. TLC needs a finite set, and
\* one that is too small can only make Refines fail.
RoundLimit == 9

Abstract(i) == INSTANCE Voting WITH
    Txs <- {tx.id : tx \in {t \in Transactions : t.index = i}},
    Rounds <- FastRound .. RoundLimit,
    proposed <- Alts(blocks, i),
    round <- [v \in Correct |-> Max({FastRound} \cup BallotRounds(Own(v), i))],
    cast <- [v \in Correct |-> UNION {b.votes[i] : b \in Own(v)}],
    observed <- [v \in Correct |-> UNION {b.observes[i] : b \in Own(v)}]

\* Abstract(i)!Spec for every i, in a shape that TLC checks step by step.
Refines ==
    /\ \A i \in Indexes : Abstract(i)!Init
    /\ [][\A i \in Indexes : UNCHANGED Abstract(i)!vars \/ Abstract(i)!Next]_blocks

\* Every DAG is a part of `blocks`, so Voting's Agreement covers them all.
DecisionsAreAbstract == \A i \in Indexes : ObservedSets(blocks, i) \subseteq Abstract(i)!ObservedSets
=============================================================================
