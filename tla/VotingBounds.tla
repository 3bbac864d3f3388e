---------------------------- MODULE VotingBounds ----------------------------
(* Voting for TLC: a last round, a reduction, and goals to reach.          *)
EXTENDS Voting, Committees

CONSTANT LastRound

\* ObservedSets, as a variable so that a counterexample shows it.
VARIABLE decisions

BoundedRounds == FastRound .. LastRound

(* An Act is its parts in a row, so SmallSpec reaches the states of Spec   *)
(* over far fewer transitions.                                             *)
Part(v, r, new, seen) == Move(v, r) /\ Cast(v, r, new) /\ Observe(v, r, seen)

SmallStep ==
    \/ \E e \in Txs \ proposed : Faulty # {} /\ Propose(e)
    \/ \E v \in Correct :
        \/ round[v] < LastRound /\ Part(v, round[v] + 1, {}, {})
        \/ \E e \in Txs : Part(v, round[v], {Vote(round[v], e)}, {})
        \/ \E quorum \in Quorums \ observed[v] : Part(v, round[v], {}, {quorum})

Showing(Step) == Step /\ decisions' = ObservedSets'

SmallSpec == Init /\ decisions = {} /\ [][Showing(SmallStep)]_<<vars, decisions>>
WholeSpec == Init /\ decisions = {} /\ [][Showing(Next)]_<<vars, decisions>>

(* Essence is a VIEW: TLC explores one state for each value of it. States  *)
(* of one essence have the same proposals and winners, and their           *)
(* successors have the same essences. It forgets                           *)
(*   - who made up a quorum, and who observed a transaction that has won;  *)
(*   - votes and observations that too few can still join;                 *)
(*   - a quorum whose round all have left, below another for the same id;  *)
(*   - a lock that can bar no further vote;                                *)
(*   - which of two validators of equal weight is which.                   *)
(* That relies on the rules of Voting. Under other rules it may hide a     *)
(* violation, though what TLC does find is real.                           *)

MayStillCast(v, r) == round[v] < r \/ (round[v] = r /\ Unspent(v, r))

Barred(v) ==
    IF ~MayStillCast(v, LastRound) THEN {}
    ELSE {<<lock.round, e>> : lock \in Lock(v), e \in {c \in Txs : ~LockAllows(v, c)}}

Essence ==
    LET quorums == Quorums
        winners == {decision.tx : decision \in decisions}
        casting == {vote \in (UNION {cast[v] : v \in Correct}) \ quorums :
            IsFTM(Backers(cast, vote) \cup {v \in Correct : MayStillCast(v, vote.round)})}
        observing == {vote \in quorums : vote.tx \notin winners /\
            IsFTM(Backers(observed, vote) \cup {v \in Correct : round[v] <= vote.round})}
        current == {vote \in quorums :
            \/ \E v \in Correct : round[v] <= vote.round
            \/ \A other \in quorums : other.tx = vote.tx => other.round <= vote.round}
        roles == {<<v, <<Weights[v + 1], round[v], Unspent(v, round[v]), Barred(v),
                         cast[v] \cap casting, observed[v] \cap observing>>>> : v \in Correct}
        census == {<<a[2], Cardinality({b \in roles : b[2] = a[2]})>> : a \in roles}
    IN <<proposed, winners, current, census>>

-----------------------------------------------------------------------------
(* Each of these is false. Its counterexample shows that the bounds leave  *)
(* room for the case, so Agreement does not hold for want of decisions.    *)

NoFastDecision == \A decision \in Decide : decision.round # FastRound
NoRoundZeroDecision == \A decision \in Decide : decision.round # 0
NoTieBreakDecision == \A decision \in Decide : decision.round < 2

\* Essence forgets old locks, so look for this without it.
NoLockChanges == \A v \in Correct : \A a, b \in observed[v] : a.tx = b.tx
=============================================================================
