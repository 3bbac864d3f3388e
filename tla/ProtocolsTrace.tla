--------------------------- MODULE ProtocolsTrace ---------------------------
(* Is a recorded run a behaviour of Protocols? This is Trace for           *)
(* Algorithms 1 to 3, and takes from it the logs, the inboxes and the      *)
(* objections. A block of a log has requests and messages for its ballots. *)
EXTENDS Protocols, TLC

CONSTANTS Logs, HeldLimit
VARIABLES log, at, steps, inbox, objection

T == INSTANCE Trace WITH Schedule <- "live"

Claimed(messages) == {[index |-> m.index, kind |-> m.kind, phase |-> m.phase, tx |-> m.tx] : m \in messages}

\* Any evidence will do that makes a message count.
Differences(kind, v, b, due) ==
    T!Unless(kind = "block" \/ b.parents = due.parents, "parents", due.parents)
        \o T!NoneOf(T!Fresh(kind, v, b) \ due.txs, "refused")
        \o T!NoneOf(b.requests \ due.requests, "requests")
        \o T!Unless(Claimed(b.messages) = Claimed(due.messages), "messages", Claimed(due.messages))
        \o T!NoneOf(Claimed(b.messages) \ UNION {Claimed(Counted(due, b.messages, i)) : i \in Indexes}, "evidence")

Disagreements(D) == T!NoneOf({i \in Indexes : \E a, b \in Winners(D, i) : a.tx # b.tx}, "agreement")

\* Only a defect in the specification can raise these. Dls counts no quorum
\* without a correct member, so it says nothing once the faulty weigh FTM.
Unrefined(v, b) ==
    LET Moves(i) == \A old \in Blocks(b.prev) :
            <<b.counted[i], b.agenda.progress[i].lock, b.votes[i], b.observes[i]>>
                # <<{}, old.agenda.progress[i].lock, old.votes[i], old.observes[i]>>
    IN T!NoneOf({i \in Indexes : ~IsFTM(Faulty) /\ Moves(i) /\ ~(Refines(v, i) /\ DecisionsAreAbstract(i)')}, "unrefined")

\* So that a block with too many requests is objected to, and does not stop TLC.
Asked(b) == IF Cardinality(b.requests) <= MaxBallots THEN b.requests ELSE {}

FollowBlock(kind, v, b) ==
    \E view \in {PastIds(b.prev \cup b.parents)} :
        LET unfounded == IF steps = 0 THEN T!Unfounded(kind, v, b, view) ELSE <<>>
            ready == {tx \in b.txs : MayCarry(tx, Carried(Dag(v)) \cup Range(queue[v]))}
        IN IF unfounded # <<>> THEN UNCHANGED vars /\ T!Finish(v, inbox[v], unfounded)
           ELSE IF view # dag[v] THEN ReceiveBlock(v, Min(view \ (dag[v] \cup held[v]))) /\ T!Prepare
           ELSE IF ready # {} THEN ReceiveEvent(v, The(ready)) /\ T!Prepare
           ELSE /\ TimeExpire(v, b.id, Asked(b))
                /\ \E due \in {c \in blocks' : c.id = b.id} :
                    T!Finish(v, T!Settle(inbox[v], dag'[v], inbox[v].waiting),
                             Differences(kind, v, b, due) \o Disagreements(blocks') \o Unrefined(v, due))

Follow(entry) ==
    LET v == entry.by
        b == entry.block
    IN CASE entry.kind \in {"tick", "block"} -> FollowBlock(entry.kind, v, b)
         [] entry.kind = "forge" ->
                /\ v \in Faulty /\ Publish(b.id, v, b.prev, b.parents, b.txs, b.requests, b.messages)
                /\ T!Finish(v, T!EmptyInbox, Disagreements(blocks'))
         [] OTHER -> T!Follow(entry)

TraceNext ==
    /\ at < Len(Logs[log]) /\ objection = <<>> /\ UNCHANGED log
    /\ \E entry \in {Logs[log][at + 1]} : Follow(entry)

TraceSpec == T!TraceInit /\ [][TraceNext]_<<vars, log, at, steps, inbox, objection>>

Position == T!Position

Report ==
    \/ at = 0 \/ steps > 0
    \/ LET entry == Logs[log][at]
           own == IF entry.kind = "tick" THEN Dag(entry.by) ELSE {}
       IN PrintT(ToString([log |-> log, at |-> at, objection |-> objection,
                           finally |-> Decisions(IF at = Len(Logs[log]) THEN blocks ELSE {}),
                           decided |-> Decisions(own), recorded |-> {tx.id : tx \in Recorded(own)}]))
=============================================================================
