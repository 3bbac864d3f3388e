----------------------------- MODULE Protocols ------------------------------
(* Algorithms 1 to 3 of the paper, as spec/protocols.md makes them exact,  *)
(* on the DAG that Casanova uses too. Besides Decision's fields, with no   *)
(* ballots, a block has here:                                              *)
(*   messages   a set of Side's messages                                   *)
(*   requests   the indexes that it asks a decision for                    *)
(*   counted    for each index, those of its messages that count           *)
(*   agenda     where the side consensuses stand after it                  *)
(* The last two follow from the block and its ancestors.                   *)
EXTENDS Dag, Side

CONSTANTS Protocol, MaxBallots

ASSUME Protocol \in {"attest", "conflict-attest", "conflict-exclude"}

\* What each step adds.
HasRecords == Protocol \in {"attest", "conflict-attest"}
HasSideConsensus == Protocol \in {"conflict-attest", "conflict-exclude"}
HasRequests == Protocol = "conflict-attest"
HasFastPath == Protocol = "conflict-exclude"

\* Attestations, observed sets and the order of serving are Casanova's.
C == INSTANCE Casanova WITH Schedule <- "live"

-----------------------------------------------------------------------------
(* What a DAG records and decides: sections 3.1, 3.2 and 5.1.              *)

RECURSIVE Following(_, _)
Following(records, rest) ==
    LET ready == {tx \in rest : \A dependency \in tx.after : Known(dependency, records)}
    IN IF ready = {} THEN records ELSE Following(records \cup ready, rest \ ready)

Recorded(D) == IF HasRecords THEN Following({}, Carried(D)) ELSE {}

Disputed(D, i) == HasSideConsensus /\ (Cardinality(Alts(D, i)) >= 2 \/ \E b \in D : i \in b.requests)

Heard(D, i) == UNION {b.counted[i] : b \in D}

Winners(D, i) == C!ObservedSets(D, i) \cup SideDecisions(Heard(D, i))
Decide(D, i) == Lowest(Winners(D, i))
Decisions(D) == UNION {{[index |-> i, round |-> d.round, tx |-> d.tx] : d \in Decide(D, i)} : i \in Indexes}

Contested(D, i) == Disputed(D, i) /\ Winners(D, i) = {}

\* Those of these messages for i that count if b carries them.
Counted(b, messages, i) ==
    LET sent == {[index |-> i, kind |-> m.kind, phase |-> m.phase, tx |-> m.tx, evidence |-> m.evidence,
                  block |-> b.id, sender |-> b.creator] : m \in {c \in messages : c.index = i}}
    IN IF sent = {} \/ ~Disputed(Past(b), i) THEN {}
       ELSE {m \in sent : Justified(m, Alts(Past(b), i), Heard(View(b), i))}

-----------------------------------------------------------------------------
(* The messages due.                                                       *)

SideSituation(view, i) ==
    [index |-> i, alts |-> Alts(view, i), heard |-> Heard(view, i),
     attested |-> {quorum.tx : quorum \in Highest(C!Quorums(view, i))}]

Agenda(creator, prev, view) ==
    LET before == IF prev = {} THEN [turns |-> <<>>, progress |-> [i \in Indexes |-> Unjoined]]
                  ELSE The(Blocks(prev)).agenda
        served == C!Served(before.turns, {i \in Indexes : Contested(view, i)})
        Result(i) == Let(SideSituation(view, i), LAMBDA s : ServeSide(creator, before.progress[i], s))
    IN Let({<<i, Result(i)>> : i \in served.indexes}, LAMBDA results :
        [turns |-> served.turns,
         progress |-> [i \in Indexes |->
             IF i \in served.indexes THEN The({r \in results : r[1] = i})[2].progress ELSE before.progress[i]],
         due |-> UNION {r[2].due : r \in results}])

\* A request counts only where there is a transaction to decide.
Draft(id, creator, prev, parents, txs, requests) ==
    Let(Blocks(PastIds(prev \cup parents)), LAMBDA view :
        [id |-> id, creator |-> creator, prev |-> prev, parents |-> parents, txs |-> txs,
         view |-> Ids(view), earlier |-> EarlierIds(prev),
         requests |-> requests \cap {tx.index : tx \in Carried(view) \cup txs},
         ballots |-> {}, votes |-> [i \in Indexes |-> {}], observes |-> [i \in Indexes |-> {}],
         messages |-> {}, counted |-> <<>>, agenda |-> Agenda(creator, prev, view)])

Seal(draft, messages) ==
    Let(IF HasFastPath THEN C!Seal(draft, {}) ELSE draft,
        LAMBDA b : [b EXCEPT !.messages = messages, !.counted = [i \in Indexes |-> Counted(b, messages, i)]])

-----------------------------------------------------------------------------
(* TimeExpire, and what faulty validators can do. Clients may ask for any  *)
(* decisions at any time, so `asked` is free.                              *)

TimeExpire(v, id, asked) ==
    /\ Cardinality(asked) <= IF HasRequests THEN MaxBallots ELSE 0
    /\ \E draft \in {Draft(id, v, last[v], Ids(Leaves(Dag(v))) \ last[v], Carry(queue[v], Carried(Dag(v))),
                           {i \in asked : ~Disputed(Dag(v), i)})} :
        \E b \in {Seal(draft, draft.agenda.due)} : Emit(v, b)

Publish(id, creator, prev, parents, txs, requests, messages) ==
    /\ id \notin Ids(blocks)
    /\ prev \cup parents \subseteq Ids(blocks)
    /\ C!Valid([creator |-> creator, prev |-> prev, txs |-> txs, ballots |-> {}])
    /\ (HasRequests \/ requests = {}) /\ (HasSideConsensus \/ messages = {})
    /\ \A m, n \in messages : m.index = n.index /\ m.kind = n.kind => m = n
    /\ \A m \in messages : m.kind \in {"acknowledge", "release"} => Cardinality(m.evidence) <= 1
    /\ \E draft \in {Draft(id, creator, prev, parents, txs, requests)} : blocks' = blocks \cup {Seal(draft, messages)}
    /\ UNCHANGED <<dag, held, queue, last>>

Next ==
    \/ \E v \in Correct :
        \/ \E id \in Ids(blocks) : ReceiveBlock(v, id)
        \/ \E tx \in Transactions : ReceiveEvent(v, tx)
        \/ \E asked \in SUBSET Indexes : TimeExpire(v, NewId(v), asked)
        \/ \E dropped \in SUBSET held[v], waiting \in {queue[v], <<>>} : Forget(v, dropped, waiting)
    \/ \E z \in Faulty, prev, parents \in SUBSET Ids(blocks), txs \in SUBSET Transactions, requests \in SUBSET Indexes,
          messages \in SUBSET [index : Indexes, kind : Range(RoundNames) \cup {"decide"}, phase : Nat, tx : Nat,
                               evidence : SUBSET Ids(blocks)] :
            Publish(NewId(z), z, prev, parents, txs, requests, messages)

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
(* Each index's side consensus implements Dls. ProtocolsTrace checks that  *)
(* on every block of every run that it follows.                            *)

Progress(v, i) == IF last[v] = {} THEN Unjoined ELSE The(Blocks(last[v])).agenda.progress[i]

Claims(v, i, kind) == {Vote(m.phase, m.tx) : m \in {c \in Heard(Own(v), i) : c.kind = kind}}
Named(claims) == {claim \in claims : claim.tx # NoTx}

Abstract(i, txs) == INSTANCE Dls WITH
    Txs <- txs,
    step <- [v \in Correct |-> Progress(v, i).step],
    lock <- [v \in Correct |-> {Vote(l.phase, l.tx) : l \in Progress(v, i).lock}],
    attested <- [v \in Correct |-> UNION {b.votes[i] : b \in Own(v)}],
    observed <- [v \in Correct |-> UNION {b.observes[i] : b \in Own(v)}],
    accepted <- [v \in Correct |-> Claims(v, i, "accept")],
    proposed <- [v \in Correct |-> Named(Claims(v, i, "propose"))],
    acknowledged <- [v \in Correct |-> Named(Claims(v, i, "acknowledge"))]

\* The step in which v makes a block is one that Dls allows.
Refines(v, i) ==
    \E txs \in {Alts(blocks, i)'}, s \in {Progress(v, i)'.step} :
        \/ UNCHANGED Abstract(i, txs)!vars
        \/ Abstract(i, txs)!Enter(v, s)
        \/ \E e \in txs : Abstract(i, txs)!Attest(v, e)

\* Every DAG is a part of `blocks`, so the Agreement of Dls covers them all.
DecisionsAreAbstract(i) ==
    \A winner \in Winners(blocks, i), txs \in {Alts(blocks, i)} : winner.tx \in Abstract(i, txs)!Results
=============================================================================
