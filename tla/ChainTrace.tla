----------------------------- MODULE ChainTrace -----------------------------
(* The rules for a DAG file that span indexes, and so are not IndexTrace's: *)
(* a correct validator does not fork, carries no transaction before its    *)
(* dependencies, and lets contested indexes take turns.                    *)
(*                                                                         *)
(* A chain is the blocks of one correct validator, parents first. Each has *)
(*   id, prev, early                                                       *)
(*   contested  the indexes that IndexTrace found contested in its view    *)
(*   txs        its transactions, if any of them has a dependency          *)
(*   known      its view's transactions of the indexes that those name     *)
EXTENDS Casanova, TLC

CONSTANT Chains

VARIABLES
    chain,   \* Which chain this is.
    at,      \* How many of its blocks are done.
    turns,   \* The order in which contested indexes wait, as in an agenda.
    finding  \* What the latest block showed; see Nothing.

Nothing ==
    [forks |-> FALSE,  \* Its prev is not its creator's latest block.
     refused |-> {},   \* The transactions that no order of the queue lets it carry.
     skipped |-> {}]   \* The contested indexes that it does not serve.

RECURSIVE Refused(_, _)
Refused(txs, known) ==
    Let({tx \in txs : MayCarry(tx, known)},
        LAMBDA ready : IF ready = {} THEN txs ELSE Refused(txs \ ready, known \cup ready))

\* A block may repeat a transaction of its view.
Fresh(b) == {tx \in b.txs : ~Known([index |-> tx.index, tx |-> tx.id], b.known)}

ChainInit == Init /\ chain \in DOMAIN Chains /\ at = 0 /\ turns = <<>> /\ finding = Nothing

ChainNext ==
    /\ at < Len(Chains[chain]) /\ at' = at + 1
    /\ \E b \in {Chains[chain][at + 1]} : \E served \in {Served(turns, b.contested)} :
        /\ turns' = TurnsAfter(turns, b.contested, b.early)
        /\ finding' = [forks |-> b.prev # IF at = 0 THEN {} ELSE {Chains[chain][at].id},
                       refused |-> Refused(Fresh(b), b.known),
                       skipped |-> b.contested \ served.indexes]
    /\ UNCHANGED <<vars, chain>>

TraceSpec == ChainInit /\ [][ChainNext]_<<vars, chain, at, turns, finding>>

Position == <<chain, at>>

\* As an INVARIANT, Report prints each finding. A chain is judged only once it is reported as done.
Report ==
    LET done == at = Len(Chains[chain])
    IN \/ finding = Nothing /\ ~done
       \/ PrintT(ToString([chain |-> chain, at |-> at, finding |-> finding, done |-> done]))
=============================================================================
