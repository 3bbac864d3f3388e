-------------------------------- MODULE Side --------------------------------
(* The side consensus of one index: DLS, from the paper's appendix, as     *)
(* spec/protocols.md makes it exact. Each rule has the name of its         *)
(* function in the Go package model. Nothing here knows of blocks.         *)
(*                                                                         *)
(* A message is [index, kind, phase, tx, evidence], where evidence is a    *)
(* set of block ids. Once sent it also has a block and a sender. `heard`   *)
(* is always the sent messages that count in some DAG.                     *)
EXTENDS Committee

\* Op(x), with x evaluated exactly once.
With(x, Op(_)) == The({Op(value) : value \in {x}})

Leader(k) == k % Len(Weights)
Senders(messages) == {m.sender : m \in messages}

\* The rounds of all phases are numbered from 0 as steps.
RoundNames == <<"accept", "propose", "acknowledge", "release">>
RoundNumbers == [accept |-> 0, propose |-> 1, acknowledge |-> 2, release |-> 3]
PhaseOf(step) == step \div 4
RoundOf(step) == RoundNames[(step % 4) + 1]
Step(m) == 4 * m.phase + RoundNumbers[m.kind]
StepLength(k) == k + 1

\* How much evidence a proposal and a leader's decision need (E6), and how
\* many leaders' decisions a DAG needs (E10).
ProvesAcceptable(S) == Weight(S) >= N - F
ProvesLocked(S) == IsFTM(S)
ProvesDecided(S) == Weight(S) > F

-----------------------------------------------------------------------------
Supports(cited, m) ==
    CASE m.kind = "propose" -> cited.kind = "accept" /\ cited.phase = m.phase /\ cited.tx \in {m.tx, NoTx}
      [] m.kind = "acknowledge" -> cited.kind = "propose" /\ cited.phase = m.phase /\ cited.tx = m.tx
      [] m.kind = "release" -> cited.kind = "propose" /\ cited.tx = m.tx
      [] m.kind = "decide" -> cited.kind = "acknowledge" /\ cited.phase = m.phase /\ cited.tx = m.tx

\* alts are the transactions in the past of m's block, and heard is of its view.
Justified(m, alts, heard) ==
    \/ m.kind = "accept" \/ m.tx = NoTx
    \/ \E cited \in {{c \in heard : c.block \in m.evidence /\ Supports(c, m)}} :
        /\ {c.block : c \in cited} = m.evidence
        /\ CASE m.kind = "propose" -> m.sender = Leader(m.phase) /\ m.tx \in alts /\ ProvesAcceptable(Senders(cited))
             [] m.kind = "decide" -> m.sender = Leader(m.phase) /\ ProvesLocked(Senders(cited))
             [] OTHER -> cited # {}

SideDecisions(heard) ==
    LET decisions == {m \in heard : m.kind = "decide"}
        Completes(m) == ProvesDecided(Senders({d \in decisions : d.tx = m.tx /\ d.phase <= m.phase}))
    IN {Vote(m.phase, m.tx) : m \in {d \in decisions : Completes(d)}}

-----------------------------------------------------------------------------
(* One block's turn. A situation is [index, alts, heard, attested]. A lock *)
(* is [phase, tx, proposal], and one of phase -1 has no proposal.          *)

Unjoined == [step |-> -1, waited |-> 0, lock |-> {}]

QuorumStep(s) ==
    LET inRound == {m \in s.heard : m.kind # "decide"}
        reached == {<<v, Max({Step(m) : m \in {c \in inRound : c.sender = v}})>> : v \in Senders(inRound)}
        Shared(all) == Max({-1} \cup {a[2] : a \in {b \in all : IsFTM({c[1] : c \in {d \in all : d[2] >= b[2]}})}})
    IN With(reached, Shared)

Released(s, lock) ==
    \E m \in s.heard :
        /\ m.kind = "release" /\ m.tx \notin {NoTx, lock.tx}
        /\ \E cited \in s.heard : cited.kind = "propose" /\ cited.block \in m.evidence /\ cited.phase >= lock.phase

Message(s, kind, k, e, evidence) == [index |-> s.index, kind |-> kind, phase |-> k, tx |-> e, evidence |-> evidence]

Witnesses(s, kind, k, e) == {c \in s.heard : Supports(c, Message(s, kind, k, e, {}))}

\* Any one block of each witness will do.
Witnessed(s, kind, k, e) ==
    LET witnesses == Witnesses(s, kind, k, e)
    IN Message(s, kind, k, e, {The({c \in witnesses : c.sender = v}).block : v \in Senders(witnesses)})

\* The message with which self enters a step, while it holds this lock.
EnterStep(self, step, lock, s) ==
    LET k == PhaseOf(step)
        kind == RoundOf(step)
        empty == Message(s, kind, k, NoTx, {})
        LowestOf(txs) == IF txs = {} THEN empty ELSE Witnessed(s, kind, k, Min(txs))
    IN CASE kind = "accept" -> IF lock = {} THEN empty ELSE [empty EXCEPT !.tx = The(lock).tx]
         [] kind = "propose" ->
                LowestOf({e \in s.alts : self = Leader(k) /\ ProvesAcceptable(Senders(Witnesses(s, kind, k, e)))})
         [] kind = "acknowledge" -> LowestOf({e \in s.alts : Witnesses(s, kind, k, e) # {}})
         [] kind = "release" ->
                IF \A held \in lock : held.proposal = {} THEN empty
                ELSE Message(s, kind, k, The(lock).tx, The(lock).proposal)

LeaderDecision(self, s) ==
    LET own == {m \in s.heard : m.sender = self}
        led == {Vote(m.phase, m.tx) : m \in {c \in own : c.kind = "propose" /\ c.tx # NoTx}}
        locked == {p \in led : ProvesLocked(Senders(Witnesses(s, "decide", p.round, p.tx)))}
    IN IF \E m \in own : m.kind = "decide" THEN {}
       ELSE {Witnessed(s, "decide", p.round, p.tx) : p \in Lowest(locked)}

\* Rule 3, and the lock that rule 1 starts with.
Entering(self, p, s, step) ==
    LET held == IF p = Unjoined THEN {[phase |-> -1, tx |-> e, proposal |-> {}] : e \in s.attested} ELSE p.lock
    IN With({lock \in held : ~Released(s, lock)}, LAMBDA kept :
       With(EnterStep(self, step, kept, s), LAMBDA m :
        [progress |-> [step |-> step, waited |-> 0,
                       lock |-> IF m.kind = "acknowledge" /\ m.tx # NoTx
                                THEN {[phase |-> m.phase, tx |-> m.tx, proposal |-> m.evidence]} ELSE kept],
         due |-> {m} \cup LeaderDecision(self, s)]))

\* [progress, due], by rules 1 to 4 of spec/protocols.md.
ServeSide(self, p, s) ==
    With(QuorumStep(s), LAMBDA quorumStep :
        LET waited == IF p # Unjoined /\ quorumStep >= p.step THEN p.waited + 1 ELSE p.waited
            expired == p # Unjoined /\ waited >= StepLength(PhaseOf(p.step))
        IN With(Max({0, quorumStep, IF expired THEN p.step + 1 ELSE p.step}), LAMBDA step :
            IF step > p.step THEN Entering(self, p, s, step)
            ELSE [progress |-> [p EXCEPT !.waited = waited], due |-> LeaderDecision(self, s)]))
=============================================================================
