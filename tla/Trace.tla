------------------------------- MODULE Trace --------------------------------
(* Is a recorded run a behaviour of Casanova? `casanova tlc --trace` writes *)
(* the constants. Every step here is one action of Casanova, or changes    *)
(* none of its variables, and no step has a choice, so there is no search. *)
(*                                                                         *)
(* A log is a sequence of entries. Each has a kind, and the validator `by`: *)
(*   "receive"  id      a block arrives, valid or not                      *)
(*   "submit"   tx      a client proposes a transaction                    *)
(*   "restart"          the validator loses what it has not built on       *)
(*   "tick"     block   a correct validator makes a block                  *)
(*   "block"    block   the same, from a DAG file, which records no inputs *)
(*   "forge"    block   a faulty validator makes a valid block             *)
(* A block has id, prev, parents, txs, ballots, early and valid.           *)
(*                                                                         *)
(* A log does not say when a validator admits a block that has arrived,    *)
(* since that is policy. Its next block does. So the handlers run just     *)
(* before each tick, and an inbox holds them to what the log did say.      *)
EXTENDS Casanova, TLC

CONSTANTS
    Logs,      \* A sequence of logs, each checked by itself.
    HeldLimit  \* A validator drops no held block while it has at most this many.

VARIABLES
    log,        \* Which log this is.
    at,         \* How many of its entries are done.
    steps,      \* How many steps the next one has taken.
    inbox,      \* inbox[v]; see EmptyInbox.
    objection   \* Why the latest entry cannot happen, if it cannot.

traceVars == <<vars, log, at, steps, inbox, objection>>

EmptyInbox ==
    [offered |-> {},  \* The ids that have ever arrived.
     owed |-> {},     \* Those that are in the DAG under any policy.
     waiting |-> {},  \* Those that are in the DAG or held.
     asked |-> {},    \* The transactions proposed since the last block.
     firm |-> {}]     \* Those that cannot have come too early or second.

\* A faulty validator may be shunned, until a correct one builds on its block.
Arrive(box, id) ==
    LET present == box.owed \cup box.waiting \cup {id}
        owed == box.owed \cup PastIds(Ids({b \in Blocks(box.waiting \cup {id}) :
                                              b.creator \in Correct /\ b.view \subseteq present}))
        offered == box.offered \cup {id}
    IN [box EXCEPT !.offered = offered, !.owed = owed,
                   !.waiting = IF Cardinality(offered \ owed) > HeldLimit THEN {} ELSE present \ owed]

Ask(box, tx) ==
    LET firm == /\ \A other \in box.asked : other.index # tx.index
                /\ \A dependency \in tx.after : Known(dependency, Carried(Blocks(box.owed)))
    IN [box EXCEPT !.asked = @ \cup {tx}, !.firm = IF firm THEN @ \cup {tx} ELSE @]

Settle(box, owed, waiting) == [box EXCEPT !.owed = owed, !.waiting = waiting \ owed, !.asked = {}, !.firm = {}]

-----------------------------------------------------------------------------
(* An objection is a sequence of reasons, each with what it is about.      *)

Unless(holds, reason, about) == IF holds THEN <<>> ELSE <<[reason |-> reason, about |-> about]>>
NoneOf(culprits, reason) == Unless(culprits = {}, reason, culprits)

\* Before the handlers run, for a block b of v with this view.
Unfounded(kind, v, b, view) ==
    LET box == inbox[v]
    IN Unless(b.valid, "invalid", {}) \o Unless(b.prev = last[v], "prev", last[v])
        \o NoneOf(view \ Ids(blocks), "unknown")
        \o IF kind = "block" THEN <<>>
           ELSE NoneOf(view \ (dag[v] \cup box.offered), "unreceived")
                \o NoneOf(box.owed \ view, "ignored")
                \o NoneOf(b.txs \ box.asked, "unproposed")
                \o NoneOf({tx \in box.firm \ b.txs : MayCarry(tx, Carried(Blocks(view)))}, "dropped")

\* A DAG file may list needless parents, and repeat a transaction that has no rival in view.
Fresh(kind, v, b) == {tx \in b.txs : kind # "block" \/ Alts(Dag(v), tx.index) # {tx.id}}

Differences(kind, v, b, due) ==
    Unless(kind = "block" \/ b.parents = due.parents, "parents", due.parents)
        \o NoneOf(Fresh(kind, v, b) \ due.txs, "refused")
        \o Unless(b.ballots = due.ballots, "ballots", due.ballots)

Disagreements(D) ==
    NoneOf({i \in Indexes : \E a, b \in ObservedSets(D, i) : a.tx # b.tx}, "agreement")

-----------------------------------------------------------------------------
Finish(v, box, reasons) ==
    /\ at' = at + 1 /\ steps' = 0 /\ objection' = reasons
    /\ inbox' = IF v \in Correct THEN [inbox EXCEPT ![v] = box] ELSE inbox

Prepare == steps' = steps + 1 /\ UNCHANGED <<at, inbox, objection>>

FollowBlock(kind, v, b) ==
    \E view \in {PastIds(b.prev \cup b.parents)} :
        LET unfounded == IF steps = 0 THEN Unfounded(kind, v, b, view) ELSE <<>>
            ready == {tx \in b.txs : MayCarry(tx, Carried(Dag(v)) \cup Range(queue[v]))}
        IN IF unfounded # <<>> THEN UNCHANGED vars /\ Finish(v, inbox[v], unfounded)
           ELSE IF view # dag[v] THEN ReceiveBlock(v, Min(view \ (dag[v] \cup held[v]))) /\ Prepare
           ELSE IF ready # {} THEN ReceiveEvent(v, The(ready)) /\ Prepare
           ELSE /\ MakeBlock(v, b.id, b.early)
                /\ \E due \in {c \in blocks' : c.id = b.id} :
                    Finish(v, Settle(inbox[v], dag'[v], inbox[v].waiting),
                           Differences(kind, v, b, due) \o Disagreements(blocks'))

Follow(entry) ==
    LET v == entry.by
        b == entry.block
    IN CASE entry.kind = "receive" -> UNCHANGED vars /\ Finish(v, Arrive(inbox[v], entry.id), <<>>)
         [] entry.kind = "submit" -> UNCHANGED vars /\ Finish(v, Ask(inbox[v], entry.tx), <<>>)
         [] entry.kind = "restart" -> Forget(v, held[v], <<>>) /\ Finish(v, Settle(inbox[v], dag[v], {}), <<>>)
         [] entry.kind \in {"tick", "block"} -> FollowBlock(entry.kind, v, b)
         [] entry.kind = "forge" ->
                /\ v \in Faulty /\ Publish(b.id, v, b.prev, b.parents, b.txs, b.ballots, b.early)
                /\ Finish(v, EmptyInbox, Disagreements(blocks'))

TraceInit ==
    /\ Init /\ log \in DOMAIN Logs /\ at = 0 /\ steps = 0 /\ objection = <<>>
    /\ inbox = [v \in Correct |-> EmptyInbox]

TraceNext ==
    /\ at < Len(Logs[log]) /\ objection = <<>> /\ UNCHANGED log
    /\ \E entry \in {Logs[log][at + 1]} : Follow(entry)

TraceSpec == TraceInit /\ [][TraceNext]_traceVars

\* A VIEW that tells all states apart, and spares TLC hashing the blocks.
Position == <<log, at, steps>>

(* As an INVARIANT, Report prints the verdict on each entry. It is never   *)
(* false, as TLC would then print every state, each with all its blocks.   *)
(* A log is accepted only if its last entry is reported without objection. *)
Report ==
    \/ at = 0 \/ steps > 0
    \/ LET entry == Logs[log][at]
           judged == IF at = Len(Logs[log]) THEN blocks ELSE {}
       IN PrintT(ToString([log |-> log, at |-> at, objection |-> objection, finally |-> Decisions(judged),
                           decided |-> IF entry.kind = "tick" THEN Decisions(Dag(entry.by)) ELSE {}]))
=============================================================================
