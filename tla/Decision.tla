------------------------------ MODULE Decision ------------------------------
(* The decision, a function of a DAG alone: sections 4 and 5.3. A block    *)
(* has three more fields here:                                             *)
(*   ballots          a set of [index, round, tx], where tx may be NoTx    *)
(*   votes, observes  Votes and Observes for each index, stored by Seal    *)
EXTENDS Dag

BallotsOf(b, i) == {Vote(c.round, c.tx) : c \in {d \in b.ballots : d.index = i}}
BallotRounds(D, i) == {c.round : c \in UNION {BallotsOf(b, i) : b \in D}}

\* A block attests a transaction only while it knows no rival (E4).
Attests(b, i) == LET alts == Alts(Past(b), i) IN IF Cardinality(alts) = 1 THEN alts ELSE {}

Votes(b, i) ==
    {Vote(FastRound, e) : e \in Attests(b, i)} \cup {c \in BallotsOf(b, i) : c.tx # NoTx}

\* The rounds that b is in. Only a faulty validator's block can be in two.
InRound(b, i) ==
    LET rounds == BallotRounds(Chain(b), i)
    IN (IF Attests(b, i) = {} THEN {} ELSE {FastRound})
           \cup (IF rounds = {} THEN {} ELSE {Max(rounds)})

Score(D, i, vote) == Creators({b \in D : vote \in b.votes[i]})
Quorum(D, i, vote) == IsFTM(Score(D, i, vote))
Quorums(D, i) == {vote \in UNION {b.votes[i] : b \in D} : Quorum(D, i, vote)}

\* A block observes only the quorums of the round that it is in (E4).
Observes(b, i) ==
    LET rounds == InRound(b, i) IN {vote \in Quorums(Past(b), i) : vote.round \in rounds}

Observers(D, i, vote) == Creators({b \in D : vote \in b.observes[i]})

\* The threshold is the same whatever forks D reveals (E2).
ObservedSets(D, i) ==
    {vote \in UNION {b.observes[i] : b \in D} : IsFTM(Observers(D, i, vote))}

Decide(D, i) == Lowest(ObservedSets(D, i))

Decisions(D) ==
    UNION {{[index |-> i, round |-> d.round, tx |-> d.tx] : d \in Decide(D, i)} : i \in Indexes}

Seal(draft, ballots) ==
    LET WithVotes(b) == [b EXCEPT !.votes = [i \in Indexes |-> Votes(b, i)]]
        WithObserves(b) == [b EXCEPT !.observes = [i \in Indexes |-> Observes(b, i)]]
    IN Let(Let([draft EXCEPT !.ballots = ballots], WithVotes), WithObserves)

-----------------------------------------------------------------------------
Agree(dags) ==
    \A i \in Indexes : \A a, b \in UNION {ObservedSets(D, i) : D \in dags} : a.tx = b.tx

\* Section 2.4.1.
Agreement == Agree({Dag(v) : v \in Correct})

Validity == \A v \in Correct : \A d \in Decisions(Dag(v)) : d.tx \in Alts(Dag(v), d.index)

Irrevocability ==
    [][\A v \in Correct : dag'[v] # dag[v] =>
        \A old \in Decisions(Dag(v)) :
            \E new \in Decisions(Dag(v))' : new.index = old.index /\ new.tx = old.tx]_vars
=============================================================================
