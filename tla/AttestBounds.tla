---------------------------- MODULE AttestBounds ----------------------------
(* What attest promises, section 3.1, for TLC. Correct validators make     *)
(* blocks only while they are not idle, so a limit on forgeries is the one *)
(* bound that is needed.                                                   *)
EXTENDS Protocols, Committees

CONSTANT MaxForged

\* The second follows the first.
Sequel == {[id |-> 1, index |-> 1, after |-> {}], [id |-> 2, index |-> 2, after |-> {[index |-> 1, tx |-> 1]}]}

Records(v) == Recorded(Dag(v))

Idle(v) == queue[v] = <<>> /\ Records(v) = Recorded(Blocks(PastIds(last[v])))

Tick(v) == ~Idle(v) /\ TimeExpire(v, NewId(v), {})

\* Any one transaction, whether or not what it follows exists.
Forgery ==
    /\ Cardinality({b \in blocks : b.creator \in Faulty}) < MaxForged
    /\ \E z \in Faulty, tx \in Transactions : Publish(NewId(z), z, {}, {}, {tx}, {}, {})

\* All that the network owes: the past of a correct validator's latest block.
Deliver(v) ==
    \E b \in Blocks(PastIds(UNION {last[w] : w \in Correct}) \ dag[v]) : b.view \subseteq dag[v] /\ ReceiveBlock(v, b.id)

\* Each validator has a client with one transaction.
SmallStep ==
    \/ Forgery
    \/ \E v \in Correct :
        \/ \E id \in Ids(blocks) \ (dag[v] \cup held[v]) : ReceiveBlock(v, id)
        \/ \E tx \in Transactions : tx.index = v + 1 /\ ReceiveEvent(v, tx)
        \/ Tick(v) \/ Deliver(v) \/ Forget(v, held[v], <<>>)

SmallSpec == Init /\ [][SmallStep]_vars /\ \A v \in Correct : WF_vars(Tick(v)) /\ WF_vars(Deliver(v))

-----------------------------------------------------------------------------
RecordsNeverChange == [][\A v \in Correct : Records(v) \subseteq Records(v)']_vars

RecordsFollowDependencies ==
    \A v \in Correct : \A tx \in Records(v) : \A dependency \in tx.after : Known(dependency, Records(v))

\* Records only grow, so this says that each reaches everyone.
RecordsReachEveryone == <>[](\A v, w \in Correct : Records(v) = Records(w))

-----------------------------------------------------------------------------
\* For Idle: a validator makes blocks only for its own clients.
NothingQueued(v) == queue[v] = <<>>

\* For Recorded: ReceiveBlock of Algorithm 1, which does not look at dependencies.
Unordered(D) == Carried(D)
=============================================================================
