----------------------------- MODULE IndexTrace -----------------------------
(* Judges a DAG file one index at a time, by the rules of Casanova.        *)
(* ChainTrace adds the rules that span indexes. `casanova tlc --trace`     *)
(* writes the constants.                                                   *)
(*                                                                         *)
(* Blocks are numbered from 1, parents first. A lane is a run of blocks    *)
(* linked by prev, and each fork starts another. A graph has               *)
(*   lane[b]         the lane of block b                                   *)
(*   early[b]        whether it is early                                   *)
(*   seenFrom[b][l]  the first block of lane l with b in its view, or Never *)
(*   creator[l]      who made lane l                                       *)
(*   base[l]         the prev of its first block, if any                   *)
(* A slice is what one graph says of one index, which is called I here:    *)
(*   graph           the number of that graph                              *)
(*   mentions        [block, txs, ballots] for each block that has either  *)
(*   skips           the blocks in which I waits for its turn              *)
(*                                                                         *)
(* Two facts keep the work for an index independent of the DAG's size.     *)
(*   - A block that carries nothing, and only repeats the votes and        *)
(*     observations of its chain, changes no rule's result in any DAG. So  *)
(*     `blocks` keeps only the others.                                     *)
(*   - A block is of that kind if it carries nothing and has the same kept *)
(*     blocks in view as its prev. It is not even visited, unless it may   *)
(*     owe a ballot.                                                       *)
EXTENDS Casanova, TLC

CONSTANTS Graphs, Slices

VARIABLES
    slice,     \* Which slice this is.
    at,        \* The block visited last.
    pending,   \* The blocks that are known to need a visit.
    progress,  \* progress[v] of each correct validator, as in Schedules.
    finding    \* What the latest visit found; see Nothing.

I == 1
Graph == Graphs[Slices[slice].graph]
Never == Len(Graph.lane) + 1

Nothing ==
    [contested |-> FALSE,  \* A correct block has I contested in its view.
     faults |-> {},        \* The ways in which it convicts its creator,
     due |-> {},           \* and the ballot that it owed.
     split |-> FALSE]      \* With the block, two transactions are decided.

RECURSIVE IsInChain(_, _, _)
IsInChain(graph, c, b) ==
    IF graph.lane[c] = graph.lane[b] THEN c <= b
    ELSE \E base \in graph.base[graph.lane[b]] : IsInChain(graph, c, base)

\* Block number id as a draft of Casanova, among the kept blocks alone.
Projected(graph, id, txs) ==
    LET lane == graph.lane[id]
        view == {c \in Ids(blocks) : graph.seenFrom[c][lane] <= id}
    IN [id |-> id, creator |-> graph.creator[lane], txs |-> txs, ballots |-> {}, early |-> graph.early[id],
        view |-> view, earlier |-> {c \in view : IsInChain(graph, c, id)},
        votes |-> <<>>, observes |-> <<>>, agenda |-> <<>>]

IsNews(b) ==
    \/ b.txs # {} \/ b.ballots # {}
    \/ \E vote \in b.votes[I] : \A c \in Earlier(b) : vote \notin c.votes[I]
    \/ \E vote \in b.observes[I] : \A c \in Earlier(b) : vote \notin c.observes[I]

\* Agenda of Casanova for one index, where `skips` stands in for Served.
Serving(draft, contested) ==
    IF ~contested \/ draft.id \in Slices[slice].skips THEN [progress |-> progress, due |-> {}]
    ELSE Let(Let(Situation(draft, I), LAMBDA s : Serve(draft.creator, progress[draft.creator], s)),
             LAMBDA result : [progress |-> [progress EXCEPT ![draft.creator] = result.progress],
                              due |-> {[index |-> I, round |-> c.round, tx |-> c.tx] : c \in result.ballot}])

Visit(graph, id, mentions) ==
    \E draft \in {Projected(graph, id, UNION {m.txs : m \in mentions})} :
    \E contested \in {draft.creator \in Correct /\ I \in ContestedIn(draft)} :
    \E served \in {Serving(draft, contested)} :
    \E b \in {Seal([draft EXCEPT !.agenda = served], UNION {m.ballots : m \in mentions})} :
    \E news \in {IsNews(b)} :
        /\ blocks' = IF news THEN blocks \cup {b} ELSE blocks
        /\ progress' = served.progress
        /\ LET woken == IF news THEN Range(graph.seenFrom[id])
                        ELSE IF contested THEN {graph.seenFrom[id][graph.lane[id]]} ELSE {}
           IN pending' = (pending \cup woken) \ {id, Never}
        /\ finding' = [contested |-> contested, due |-> Ballots(b),
                       faults |-> IF b.creator \in Correct THEN Faults({}, b) ELSE {},
                       split |-> news /\ b.observes[I] # {} /\ ~Agree({blocks'})]

IndexInit ==
    /\ Init /\ slice \in DOMAIN Slices /\ at = 0 /\ finding = Nothing
    /\ pending = {m.block : m \in Slices[slice].mentions}
    /\ progress = [v \in Correct |-> Unserved]

IndexNext ==
    /\ pending # {} /\ at' = Min(pending)
    /\ \E graph \in {Graph}, id \in {at'} : Visit(graph, id, {m \in Slices[slice].mentions : m.block = id})
    /\ UNCHANGED <<slice, dag, held, queue, last>>

TraceSpec == IndexInit /\ [][IndexNext]_<<vars, slice, at, pending, progress, finding>>

\* A VIEW that tells all states apart, and spares TLC hashing the blocks.
Position == <<slice, at>>

\* As an INVARIANT, Report prints each finding. A slice is judged only once it is reported as done.
Report ==
    \/ finding = Nothing /\ pending # {}
    \/ PrintT(ToString([slice |-> slice, at |-> at, finding |-> finding, done |-> pending = {},
                        decided |-> IF pending = {} THEN Decide(blocks, I) ELSE {}]))
=============================================================================
