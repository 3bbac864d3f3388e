------------------------------- MODULE Voting -------------------------------
(* Why Casanova is safe: the vote on one index, without blocks, messages,  *)
(* clocks or coordinators. Read it beside sections 5.2 to 5.4 of the paper.*)
(*                                                                         *)
(* A validator may change round at any moment and vote for anything that   *)
(* its lock allows, so every schedule is a special case.                   *)
(*                                                                         *)
(* Faulty validators count as having cast and observed every vote. No      *)
(* guard here is ever disabled by one more vote, so this gives them every  *)
(* behaviour that forks and selective delivery could.                      *)
EXTENDS Committee

CONSTANTS Txs, Rounds

VARIABLES
    proposed,  \* The transactions that some block carries.
    round,     \* round[v] is the round that the correct validator v is in.
    cast,      \* cast[v] is the votes that v has cast.
    observed   \* observed[v] is the quorums that v saw while in their round.

vars == <<proposed, round, cast, observed>>

Backers(by, vote) == Faulty \cup {v \in Correct : vote \in by[v]}
Backed(by) == {vote \in UNION {by[v] : v \in Correct} : IsFTM(Backers(by, vote))}

Quorums == Backed(cast)
ObservedSets == Backed(observed)
Decide == Lowest(ObservedSets)

Lock(v) == Highest(observed[v])

LockAllows(v, e) ==
    \A lock \in Lock(v) :
        \/ lock.tx = e
        \/ \E quorum \in Quorums : quorum.tx = e /\ quorum.round > lock.round

\* One vote a round. On the fast path this says that a validator attests only
\* the first transaction that it sees (E4).
Unspent(v, r) == \A vote \in cast[v] : vote.round # r

\* Attesting a transaction may be what proposes it.
Candidates(r) == IF r = FastRound THEN Txs ELSE proposed

MayCast(v, r, vote) ==
    vote.round = r /\ vote.tx \in Candidates(r) /\ Unspent(v, r) /\ LockAllows(v, vote.tx)

\* Leaving a round ends observing in it (E4).
MayObserve(r, quorum) == quorum.round = r

Init ==
    /\ proposed = {}
    /\ round = [v \in Correct |-> FastRound]
    /\ cast = [v \in Correct |-> {}]
    /\ observed = [v \in Correct |-> {}]

\* A faulty validator's block carries e.
Propose(e) ==
    /\ proposed' = proposed \cup {e}
    /\ UNCHANGED <<round, cast, observed>>

Move(v, r) == r >= round[v] /\ round' = [round EXCEPT ![v] = r]

Cast(v, r, new) ==
    /\ Cardinality(new) <= 1
    /\ \A vote \in new : MayCast(v, r, vote)
    /\ cast' = [cast EXCEPT ![v] = @ \cup new]
    /\ proposed' = IF r = FastRound THEN proposed \cup {vote.tx : vote \in new} ELSE proposed

\* It reads cast', as a validator's own vote may complete the quorum.
Observe(v, r, seen) ==
    /\ \A quorum \in seen : MayObserve(r, quorum) /\ IsFTM(Backers(cast', quorum))
    /\ observed' = [observed EXCEPT ![v] = @ \cup seen]

\* What one block of v does. Each of the three parts may do nothing.
Act(v, r) ==
    /\ Move(v, r)
    /\ \E new \in SUBSET {Vote(r, e) : e \in Txs} : Cast(v, r, new)
    /\ \E seen \in SUBSET Quorums' : Observe(v, r, seen)

Next ==
    \/ \E e \in Txs : Faulty # {} /\ Propose(e)
    \/ \E v \in Correct, r \in Rounds : Act(v, r)

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
TypeOK ==
    LET Votes == [Correct -> SUBSET [round : Rounds, tx : Txs]]
    IN proposed \subseteq Txs /\ round \in [Correct -> Rounds] /\ cast \in Votes /\ observed \in Votes

\* Whoever decides, on whatever part of the evidence, decides the same.
Agreement == \A a, b \in ObservedSets : a.tx = b.tx

Validity == \A decision \in ObservedSets : decision.tx \in proposed

\* The round of a decision may fall. Its transaction stays.
Irrevocability == [][\A old \in Decide : \E new \in Decide' : new.tx = old.tx]_vars
=============================================================================
