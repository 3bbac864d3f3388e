-------------------------------- MODULE Dag ---------------------------------
(* Blocks, their graph, and how a validator takes blocks and transactions  *)
(* in. Nothing here knows of votes. A DAG, D, is a set of blocks.          *)
(*                                                                         *)
(* A transaction is [id, index, after], where after is a set of            *)
(* [index, tx], and tx may be NoTx. Indexes are integers. A block is a     *)
(* record with at least these fields:                                      *)
(*   id, creator, txs                                                      *)
(*   prev, parents   sets of ids; prev has at most one, parents the rest   *)
(*   view            the ids of its ancestors: PastIds(prev \cup parents)  *)
(*   earlier         the ids of its chain of prev: EarlierIds(prev)        *)
(* The last two are stored since TLC would otherwise compute them anew at  *)
(* every use.                                                              *)
EXTENDS Committee

CONSTANTS
    Transactions,  \* What clients may submit.
    Indexes

VARIABLES
    blocks,  \* Every block made. The network may deliver any, at any time, or never.
    dag,     \* dag[v] is the ids of the blocks that the correct validator v has added.
    held,    \* held[v] is the ids of those that wait for a parent.
    queue,   \* queue[v] is the sequence of transactions for its next block.
    last     \* last[v] is the id of its latest block, if any.

vars == <<blocks, dag, held, queue, last>>

Range(seq) == {seq[k] : k \in DOMAIN seq}
Ids(D) == {b.id : b \in D}
Blocks(ids) == {b \in blocks : b.id \in ids}
Creators(D) == {b.creator : b \in D}
Dag(v) == Blocks(dag[v])
Own(v) == {b \in blocks : b.creator = v}

\* Ids carry no meaning. This one reads as "the k-th block made by v".
NewId(v) == <<v, 1 + Cardinality(Own(v))>>

\* Op(x), with x evaluated exactly once.
Let(x, Op(_)) == The({Op(value) : value \in {x}})

-----------------------------------------------------------------------------
(* The graph: section 2.3.                                                 *)

AllParents(b) == b.prev \cup b.parents
View(b) == Blocks(b.view)
Past(b) == View(b) \cup {b}
PastIds(ids) == ids \cup UNION {b.view : b \in Blocks(ids)}

Leaves(D) == LET parents == UNION {AllParents(b) : b \in D} IN {b \in D : b.id \notin parents}

\* The chain of b, with and without b itself.
Earlier(b) == Blocks(b.earlier)
Chain(b) == Earlier(b) \cup {b}
EarlierIds(prev) == prev \cup UNION {b.earlier : b \in Blocks(prev)}

-----------------------------------------------------------------------------
(* The transactions in a DAG: section 3.1.                                 *)

Carried(D) == UNION {b.txs : b \in D}
Alts(D, i) == {tx.id : tx \in {t \in Carried(D) : t.index = i}}

Known(dependency, txs) ==
    \E tx \in txs : tx.index = dependency.index /\ dependency.tx \in {NoTx, tx.id}

\* No transaction of the same index may be known, contested or not (E5).
MayCarry(tx, known) ==
    /\ \A dependency \in tx.after : Known(dependency, known)
    /\ \A other \in known : other.index # tx.index

RECURSIVE Carry(_, _)
Carry(waiting, known) ==
    IF waiting = <<>> THEN {}
    ELSE IF MayCarry(Head(waiting), known)
    THEN {Head(waiting)} \cup Carry(Tail(waiting), known \cup {Head(waiting)})
    ELSE Carry(Tail(waiting), known)

-----------------------------------------------------------------------------
(* The event handlers that do not depend on how a decision is reached.     *)

Init ==
    /\ blocks = {}
    /\ dag = [v \in Correct |-> {}]
    /\ held = [v \in Correct |-> {}]
    /\ queue = [v \in Correct |-> <<>>]
    /\ last = [v \in Correct |-> {}]

\* An invalid block never enters a DAG, so `blocks` leaves those out.
ReceiveBlock(v, id) ==
    /\ id \in Ids(blocks)
    /\ LET present == dag[v] \cup held[v] \cup {id}
           released == Ids({b \in Blocks(held[v] \cup {id}) : b.view \subseteq present})
       IN /\ dag' = [dag EXCEPT ![v] = @ \cup released]
          /\ held' = [held EXCEPT ![v] = present \ dag'[v]]
    /\ UNCHANGED <<blocks, queue, last>>

ReceiveEvent(v, tx) ==
    /\ queue' = IF MayCarry(tx, Carried(Dag(v)) \cup Range(queue[v]))
                THEN [queue EXCEPT ![v] = Append(@, tx)] ELSE queue
    /\ UNCHANGED <<blocks, dag, held, last>>

\* The correct validator v has made b, whose view is all that it has.
Emit(v, b) ==
    /\ b.id \notin Ids(blocks)
    /\ blocks' = blocks \cup {b}
    /\ dag' = [dag EXCEPT ![v] = b.view \cup {b.id}]
    /\ queue' = [queue EXCEPT ![v] = <<>>]
    /\ last' = [last EXCEPT ![v] = {b.id}]
    /\ UNCHANGED held

\* A restart empties the queue and drops all held blocks. A bound may drop some.
Forget(v, dropped, waiting) ==
    /\ waiting \in {queue[v], <<>>}
    /\ held' = [held EXCEPT ![v] = @ \ dropped]
    /\ queue' = [queue EXCEPT ![v] = waiting]
    /\ UNCHANGED <<blocks, dag, last>>
=============================================================================
