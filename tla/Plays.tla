------------------------------- MODULE Plays --------------------------------
(* Long behaviours of Casanova, one for each value of `play`. A play is a  *)
(* series of moves, and a move is a sequence of inputs.                    *)
EXTENDS Steps

VARIABLES
    play,   \* Which play this is.
    moves,  \* How many moves have begun.
    todo    \* What is left of the latest.

playVars == <<vars, step, play, moves, todo>>

Begin(plays) == StepsInit /\ play \in plays /\ moves = 0 /\ todo = <<>>

\* The play ends when the next move is empty.
Continue(nextMove) ==
    /\ \E inputs \in {IF todo = <<>> THEN nextMove ELSE todo} :
        inputs # <<>> /\ Do(Head(inputs)) /\ todo' = Tail(inputs)
    /\ moves' = IF todo = <<>> THEN moves + 1 ELSE moves
    /\ UNCHANGED play

RECURSIVE OldestFirst(_)
OldestFirst(D) ==
    IF D = {} THEN <<>>
    ELSE Let(The(Ids({b \in D : \A c \in D : c.id \notin b.view})),
             LAMBDA id : <<id>> \o OldestFirst({b \in D : b.id # id}))

\* The inputs that bring v these blocks and their ancestors.
Hear(v, ids) ==
    Let(OldestFirst(Blocks(PastIds(ids) \ dag[v])),
        LAMBDA order : [k \in DOMAIN order |-> Receive(v, order[k])])

Facts(b) ==
    [id |-> b.id, creator |-> b.creator, prev |-> b.prev, parents |-> b.parents, txs |-> b.txs, early |-> b.early,
     ballots |-> b.ballots, votes |-> b.votes, observes |-> b.observes, faults |-> Faults(blocks, b),
     situations |-> [i \in Indexes |-> Situation(b, i)]]

(* As an INVARIANT, Report prints each step and all that the spec says of  *)
(* it. The tests compare that with the Go model and the core.              *)
Report ==
    LET input == step.input
        v == input.by
        made == IF input.kind \in {"tick", "forge"} THEN Blocks({<<v, NewId(v)[2] - 1>>}) ELSE {}
    IN input.kind = "start" \/ PrintT(ToString(
        [play |-> play, input |-> input, decided |-> step.decided, made |-> {Facts(b) : b \in made},
         dag |-> IF v \in Correct THEN dag[v] ELSE {},
         queue |-> IF v \in Correct THEN queue[v] ELSE <<>>]))
=============================================================================
