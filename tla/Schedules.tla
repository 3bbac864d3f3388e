----------------------------- MODULE Schedules -----------------------------
(* When a validator votes on a contested index, and for what. This is      *)
(* ComputeVotes of Algorithm 4 and section 5.2, with the tie-break rounds  *)
(* that repair E1.                                                         *)
(*                                                                         *)
(* A schedule reads only a situation s, a record of                        *)
(*   alts         the transactions in the block's view                     *)
(*   quorums      the view's quorums                                       *)
(*   quorumRound  the highest round that FTM have reached in the view      *)
(*   coordinated  the view's votes by the coordinator of their round       *)
(*   observed     the votes that the validator's earlier blocks observe    *)
(*   early        whether the block is early                               *)
EXTENDS Committee

CONSTANT Schedule
ASSUME Schedule \in {"live", "paper"}

Choice(s) == IF s.quorums = {} THEN Min(s.alts) ELSE The(Highest(s.quorums)).tx

Lock(s) == Highest(s.observed)

LockAllows(s, c) ==
    \A lock \in Lock(s) :
        \/ lock.tx = c
        \/ \E quorum \in s.quorums : quorum.tx = c /\ quorum.round > lock.round

IsTieBreak(r) == Schedule = "live" /\ r >= 2
Unit(r) == r - 1
RoundLength(r) == IF IsTieBreak(r) THEN 6 * Unit(r) ELSE r + 2

\* How long v waits in a tie-break round before it votes its own choice.
Patience(v, r) == IF v = Coordinator(r) THEN 2 * Unit(r) ELSE 4 * Unit(r)

\* The coordinator's votes that a validator in round r may copy.
Advice(s, r) == {c \in s.alts : Vote(r, c) \in s.coordinated /\ LockAllows(s, c)}

\* A validator's progress on an index that none of its blocks has served.
Unserved == [round |-> FastRound, clock |-> 0, running |-> FALSE, voted |-> FALSE]

IsProgress(p) ==
    /\ p \in [round : Int, clock : Nat, running : BOOLEAN, voted : BOOLEAN]
    /\ p = Unserved \/ (p.round >= 0 /\ p.clock < RoundLength(p.round))

\* The two repairs of E3. A validator that is behind joins the round that FTM
\* have reached, and one that is ahead waits there for FTM.
CaughtUp(r, s) == Max({r, s.quorumRound})
ClockMayStart(r, s) == s.quorumRound >= r

\* Step 1 of spec/protocol.md, for a running clock. An early block adds nothing.
Clock(p, s) == IF s.early THEN p.clock ELSE p.clock + 1

\* Step 2: the round in which the block ends up.
NextRound(p, s) ==
    LET timed == IF p = Unserved \/ (p.running /\ Clock(p, s) >= RoundLength(p.round))
                 THEN p.round + 1 ELSE p.round
    IN IF Schedule = "live" THEN CaughtUp(timed, s) ELSE timed

\* One block of v serves an index: the new progress, and the ballot if any.
Serve(v, p, s) ==
    LET r == NextRound(p, s)
        enters == r # p.round
        clock == IF enters \/ ~p.running THEN 0 ELSE Clock(p, s)
        voted == ~enters /\ p.voted
        \* Step 4.
        running == ~IsTieBreak(r) \/ (~enters /\ p.running) \/ ClockMayStart(r, s)
        \* Steps 3 and 5.
        tx == IF voted THEN NoTx
              ELSE IF ~IsTieBreak(r) THEN Choice(s)
              ELSE IF Advice(s, r) # {} THEN Min(Advice(s, r))
              ELSE IF running /\ clock >= Patience(v, r) THEN Choice(s)
              ELSE NoTx
    IN [progress |-> [round |-> r, clock |-> clock, running |-> running,
                      voted |-> voted \/ tx # NoTx],
        \* Step 6.
        ballot |-> IF enters \/ tx # NoTx THEN {Vote(r, tx)} ELSE {}]
=============================================================================
