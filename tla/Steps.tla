------------------------------- MODULE Steps --------------------------------
(* Casanova with each step on record, so that a behaviour can be told as a *)
(* story and replayed through the Go code. No action reads the record.     *)
EXTENDS Refinement, Committees, TLC

\* [input, decided]: the latest input, and what its validator has decided since.
VARIABLE step

Receive(v, id) == [kind |-> "receive", by |-> v, id |-> id]
Submit(v, tx) == [kind |-> "submit", by |-> v, tx |-> tx]
Tick(v) == [kind |-> "tick", by |-> v, early |-> FALSE]
Restart(v) == [kind |-> "restart", by |-> v]
Forge(z, prev, parents, txs, ballots) ==
    [kind |-> "forge", by |-> z, prev |-> prev, parents |-> parents, txs |-> txs, ballots |-> ballots,
     early |-> FALSE]

\* A tick or a forgery, whose block is early or not.
Flagged(input, early) == [input EXCEPT !.early = early]

StepsInit == Init /\ step = [input |-> [kind |-> "start"], decided |-> {}]

Record(input) ==
    step' = [input |-> input,
             decided |-> IF input.by \in Correct THEN Decisions(Dag(input.by))' ELSE {}]

Do(input) ==
    /\ LET v == input.by IN
       CASE input.kind = "receive" -> ReceiveBlock(v, input.id)
         [] input.kind = "submit" -> ReceiveEvent(v, input.tx)
         [] input.kind = "tick" -> MakeBlock(v, NewId(v), input.early)
         [] input.kind = "restart" -> Forget(v, held[v], <<>>)
         [] input.kind = "forge" ->
                v \in Faulty /\ Publish(NewId(v), v, input.prev, input.parents, input.txs, input.ballots, input.early)
    /\ Record(input)

-----------------------------------------------------------------------------
(* Values for Transactions.                                                *)

Tx(id, index, after) == [id |-> id, index |-> index, after |-> after]
Ballot(i, r, e) == [index |-> i, round |-> r, tx |-> e]

x == Tx(1, 1, {})
y == Tx(2, 1, {})
TwoRivals == {x, y}
ThreeRivals == {x, y, Tx(3, 1, {})}

\* On a second index, one transaction follows y and one follows any winner.
WithFollowers == {x, y, Tx(4, 2, {[index |-> 1, tx |-> 2]}), Tx(5, 2, {[index |-> 1, tx |-> NoTx]})}

TwoConflicts == {x, y, Tx(4, 2, {}), Tx(5, 2, {})}
ThreeConflicts == {x, y, Tx(4, 2, {}), Tx(5, 2, {}), Tx(6, 3, {}), Tx(7, 3, {})}
=============================================================================
