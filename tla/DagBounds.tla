----------------------------- MODULE DagBounds ------------------------------
(* Every behaviour of Casanova up to a number of blocks. The bounds are    *)
(* guards, so the last state of each behaviour is checked like any other.  *)
EXTENDS Steps

CONSTANTS
    MaxBlocks,
    MaxForged,     \* How many of the blocks may be by faulty validators.
    ForgedRounds   \* The rounds that their ballots may name.

\* How many blocks come before any may be early: all, unless a configuration gives a number.
TimedFirst == MaxBlocks

\* The values that the next block's flag may have.
Flags == IF Cardinality(blocks) < TimedFirst THEN {FALSE} ELSE BOOLEAN

AtMostOne(S) == {{}} \cup {{member} : member \in S}

\* The ids of each DAG that includes these ids.
DagsAround(ids) == {PastIds(ids \cup more) : more \in SUBSET (Ids(blocks) \ PastIds(ids))}

\* A faulty validator builds on any DAG, from any of its blocks or from none,
\* with any one transaction and any one ballot.
Forgery ==
    /\ Cardinality(blocks) < MaxBlocks
    /\ Cardinality({b \in blocks : b.creator \in Faulty}) < MaxForged
    /\ \E z \in Faulty : \E prev \in AtMostOne(Ids(Own(z))) : \E view \in DagsAround(prev) :
        \E early \in Flags, txs \in AtMostOne(Transactions),
           ballots \in AtMostOne({Ballot(tx.index, r, tx.id) : tx \in Transactions, r \in ForgedRounds}
                                     \cup [index : Indexes, round : ForgedRounds, tx : {NoTx}]) :
            Do(Flagged(Forge(z, prev, Ids(Leaves(Blocks(view))) \ prev, txs, ballots), early))

Handle(v) ==
    \/ \E id \in Ids(blocks) \ (dag[v] \cup held[v]) : Do(Receive(v, id))
    \/ \E tx \in Transactions : Do(Submit(v, tx))
    \/ Cardinality(blocks) < MaxBlocks /\ \E early \in Flags : Do(Flagged(Tick(v), early))
    \/ Do(Restart(v))

\* One handler at a time.
HandlerSpec == StepsInit /\ [][Forgery \/ \E v \in Correct : Handle(v)]_<<vars, step>>

(* What a validator receives matters only once it makes a block. So a step *)
(* that takes in any blocks, takes at most one transaction and then ticks  *)
(* builds the same DAGs of one index, through far fewer states.            *)
CatchUp(v) ==
    /\ Cardinality(blocks) < MaxBlocks
    /\ \E view \in DagsAround(dag[v]), early \in Flags :
        \E waiting \in {<<>>} \cup {<<tx>> : tx \in {t \in Transactions : MayCarry(t, Carried(Blocks(view)))}} :
            /\ Extend(v, NewId(v), Blocks(view), waiting, early)
            /\ Record(Flagged(Tick(v), early))

BlockSpec == StepsInit /\ [][Forgery \/ \E v \in Correct : CatchUp(v)]_<<vars, step>>
=============================================================================
