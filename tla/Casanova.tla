------------------------------ MODULE Casanova ------------------------------
(* Algorithm 4 of the paper, as spec/protocol.md makes it exact. Each rule *)
(* here and in the modules that it extends has the name of its function in *)
(* the Go package model.                                                   *)
(*                                                                         *)
(* A block has two more fields here:                                       *)
(*   early    whether it is an early block, which no clock counts          *)
(*   agenda   where the schedules stand after it. Like its votes, that     *)
(*            follows from the block and its ancestors.                    *)
EXTENDS Decision, Schedules

CONSTANT MaxBallots

Valid(b) ==
    /\ b.creator \in Validators
    /\ Cardinality(b.prev) <= 1
    /\ Creators(Blocks(b.prev)) \subseteq {b.creator}
    /\ \A s, t \in b.txs : s.index = t.index => s = t
    /\ \A s, t \in b.ballots : s.round >= 0 /\ (s.index = t.index => s = t)

-----------------------------------------------------------------------------
(* The ballots due: section 5.2.                                           *)

Contested(D, i) == Cardinality(Alts(D, i)) >= 2 /\ ObservedSets(D, i) = {}

\* It does not matter whose block completed the conflict (E5).
ContestedIn(b) == {i \in Indexes : Contested(View(b), i)}

QuorumRound(D, i) ==
    LET balloting == {b \in D : BallotsOf(b, i) # {}}
        Reached(r) == Creators({b \in balloting : The(BallotsOf(b, i)).round >= r})
    IN Max({FastRound} \cup {r \in BallotRounds(balloting, i) : IsFTM(Reached(r))})

Situation(b, i) ==
    LET view == View(b)
        Led(c) == {vote \in c.votes[i] : vote.round >= 0 /\ c.creator = Coordinator(vote.round)}
    IN [alts |-> Alts(view, i),
        quorums |-> Quorums(view, i),
        quorumRound |-> QuorumRound(view, i),
        coordinated |-> UNION {Led(c) : c \in view},
        observed |-> UNION {c.observes[i] : c \in Earlier(b)},
        early |-> b.early]

RECURSIVE Sorted(_)
Sorted(S) == IF S = {} THEN <<>> ELSE <<Min(S)>> \o Sorted(S \ {Min(S)})

Listed(turns, contested) == SelectSeq(turns, LAMBDA i : i \in contested) \o Sorted(contested \ Range(turns))

\* Contested indexes take turns: which a block serves, and the order that a timed one leaves.
Served(turns, contested) ==
    LET list == Listed(turns, contested)
        count == Min({MaxBallots, Len(list)})
        front == SubSeq(list, 1, count)
    IN [indexes |-> Range(front), turns |-> SubSeq(list, count + 1, Len(list)) \o front]

\* An early block uses up no turn, or an index might never get a timed one; see TurnBounds.
TurnsAfter(turns, contested, early) == IF early THEN Listed(turns, contested) ELSE Served(turns, contested).turns

\* An agenda follows from views and flags alone, whatever ballots the blocks carry.
Agenda(b) ==
    LET before == IF b.prev = {} THEN [turns |-> <<>>, progress |-> [i \in Indexes |-> Unserved]]
                  ELSE The(Blocks(b.prev)).agenda
        contested == ContestedIn(b)
        served == Served(before.turns, contested)
        results == {<<i, Serve(b.creator, before.progress[i], Situation(b, i))>> : i \in served.indexes}
        Result(i) == The({r \in results : r[1] = i})[2]
    IN [turns |-> TurnsAfter(before.turns, contested, b.early),
        progress |-> [i \in Indexes |->
            IF i \in served.indexes THEN Result(i).progress ELSE before.progress[i]],
        due |-> UNION {{[index |-> i, round |-> c.round, tx |-> c.tx] : c \in Result(i).ballot}
                       : i \in served.indexes}]

Ballots(b) == b.agenda.due

\* The ways in which b, a block of D, convicts its creator.
Faults(D, b) ==
    {fault \in {"equivocation", "attestation", "ballot"} :
        CASE fault = "equivocation" ->
                \E c \in D : c.id # b.id /\ c.creator = b.creator /\ c.prev = b.prev
          [] fault = "attestation" -> \E tx \in b.txs : Alts(View(b), tx.index) \ {tx.id} # {}
          [] fault = "ballot" -> b.ballots # Ballots(b)}

-----------------------------------------------------------------------------
(* TimeExpire of Algorithm 4, and what faulty validators can do.           *)

Draft(id, creator, prev, parents, txs, early) ==
    Let([id |-> id, creator |-> creator, prev |-> prev, parents |-> parents, txs |-> txs, early |-> early,
         ballots |-> {}, view |-> PastIds(prev \cup parents), earlier |-> EarlierIds(prev),
         votes |-> <<>>, observes |-> <<>>, agenda |-> <<>>],
        LAMBDA b : [b EXCEPT !.agenda = Agenda(b)])

\* The block that the correct validator v makes from a DAG and a queue.
OwnBlock(v, id, D, waiting, early) ==
    Let(Draft(id, v, last[v], Ids(Leaves(D)) \ last[v], Carry(waiting, Carried(D)), early),
        LAMBDA draft : Seal(draft, Ballots(draft)))

Extend(v, id, D, waiting, early) == \E b \in {OwnBlock(v, id, D, waiting, early)} : Emit(v, b)

\* TimeExpire, or else an early block.
MakeBlock(v, id, early) == Extend(v, id, Dag(v), queue[v], early)

\* Any valid block. Two with the same prev are a fork.
Publish(id, creator, prev, parents, txs, ballots, early) ==
    /\ id \notin Ids(blocks)
    /\ prev \cup parents \subseteq Ids(blocks)
    /\ Valid([creator |-> creator, prev |-> prev, txs |-> txs, ballots |-> ballots])
    /\ blocks' = blocks \cup {Seal(Draft(id, creator, prev, parents, txs, early), ballots)}
    /\ UNCHANGED <<dag, held, queue, last>>

Next ==
    \/ \E v \in Correct :
        \/ \E id \in Ids(blocks) : ReceiveBlock(v, id)
        \/ \E tx \in Transactions : ReceiveEvent(v, tx)
        \/ \E early \in BOOLEAN : MakeBlock(v, NewId(v), early)
        \/ \E dropped \in SUBSET held[v], waiting \in {queue[v], <<>>} : Forget(v, dropped, waiting)
    \/ \E z \in Faulty, prev, parents \in SUBSET Ids(blocks), txs \in SUBSET Transactions,
          ballots \in SUBSET [index : Indexes, round : Nat, tx : Nat], early \in BOOLEAN :
            Publish(NewId(z), z, prev, parents, txs, ballots, early)

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
TypeOK ==
    LET ids == Ids(blocks)
        Tallies == [Indexes -> SUBSET [round : Int, tx : Nat]]
    IN  /\ Cardinality(ids) = Cardinality(blocks)
        /\ dag \in [Correct -> SUBSET ids] /\ held \in [Correct -> SUBSET ids] /\ last \in [Correct -> SUBSET ids]
        /\ queue \in [Correct -> Seq(Transactions)]
        /\ \A v \in Correct : held[v] \cap dag[v] = {} /\ last[v] \subseteq dag[v] /\ Cardinality(last[v]) <= 1
        /\ \A b \in blocks :
            /\ b.creator \in Validators /\ AllParents(b) \subseteq ids /\ b.txs \subseteq Transactions
            /\ b.ballots \subseteq [index : Indexes, round : Nat, tx : Nat]
            /\ b.votes \in Tallies /\ b.observes \in Tallies /\ b.early \in BOOLEAN
            /\ \A i \in Indexes : IsProgress(b.agenda.progress[i])

\* An audit never blames a correct validator.
Blameless == \A v \in Correct : \A b \in Blocks(last[v]) : Faults(blocks, b) = {}

\* The correct validators hold every block and an index is undecided, yet their
\* next timed blocks would change nothing. Nor would any later ones.
Stuck(i) ==
    /\ \A v \in Correct : last[v] # {} /\ dag[v] = Ids(blocks)
    /\ Alts(blocks, i) # {} /\ Decide(blocks, i) = {}
    /\ \A v \in Correct : \A old \in Blocks(last[v]), new \in {OwnBlock(v, NewId(v), blocks, <<>>, FALSE)} :
        /\ new.agenda = old.agenda /\ new.ballots = {}
        /\ new.votes[i] \subseteq old.votes[i]
        /\ new.observes[i] \subseteq old.observes[i]

NeverStuck == \A i \in Indexes : ~Stuck(i)
=============================================================================
