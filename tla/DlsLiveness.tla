---------------------------- MODULE DlsLiveness -----------------------------
(* Why the side consensus terminates: the rules of Side, clocks included,  *)
(* on a network that delivers every block before the next is made.         *)
(*                                                                         *)
(* One correct validator starts late, and any may join with a phase -1     *)
(* lock. The faulty ones keep the others' clocks running without it, and   *)
(* accept and acknowledge everything, until they fall silent for good. As  *)
(* leaders they show each validator a proposal of their choice, or none.   *)
EXTENDS Side, Committees

CONSTANTS
    Txs,
    LatestStart,  \* The late validator starts before anybody passes this step.
    Deadline      \* The number of layers by which there must be a decision.

VARIABLES
    progress,  \* progress[v] of each correct validator.
    heard,     \* What all have heard.
    absent,    \* The validator that has not started, if any.
    attested,  \* attested[v] is the transaction whose quorum v knows of on joining, if any.
    helping,   \* Whether the faulty ones still send anything.
    layers

vars == <<progress, heard, absent, attested, helping, layers>>

\* Evidence is good by construction, and only that of a release is read again.
Sent(v, m) ==
    [index |-> 1, kind |-> m.kind, phase |-> m.phase, tx |-> m.tx, sender |-> v, block |-> <<v, m.phase, m.tx>>,
     evidence |-> IF m.kind = "release" THEN m.evidence ELSE {}]

Say(v, kind, k, e) == Sent(v, [kind |-> kind, phase |-> k, tx |-> e, evidence |-> {}])

Situation(v, messages) == [index |-> 1, alts |-> Txs, heard |-> messages, attested |-> attested[v]]

Foremost == Max({progress[v].step : v \in Correct})
Decided == SideDecisions(heard) # {}

Init ==
    /\ progress = [v \in Correct |-> Unjoined] /\ heard = {}
    /\ absent \in {{v} : v \in Correct}
    /\ attested \in [Correct -> {{}, {Max(Txs)}}]
    /\ helping = TRUE /\ layers = 0

\* The faulty ones enter the foremost round.
Help ==
    LET k == PhaseOf(Foremost)
        named == {m.tx : m \in {c \in heard : c.kind = "propose" /\ c.phase = k /\ RoundOf(Foremost) = "acknowledge"}}
    IN IF Foremost < 0 THEN {} ELSE {Say(z, RoundOf(Foremost), k, e) : z \in Faulty, e \in {NoTx} \cup named}

\* What a faulty leader can show v, at most one at a time.
Offers(v, known) ==
    LET k == PhaseOf(progress[v].step)
        Provable(e) == ProvesAcceptable(Senders(Witnesses(Situation(v, known), "propose", k, e)))
    IN {{}} \cup IF /\ helping' /\ progress[v] # Unjoined /\ Leader(k) \in Faulty
                    /\ RoundOf(progress[v].step) = "propose" /\ progress[v].waited = StepLength(k) - 1
                 THEN {{Say(Leader(k), "propose", k, e)} : e \in {c \in Txs : Provable(c)}} ELSE {}

\* Messages of a round that all have left matter only if they name a lock or a
\* decision. A leader is given one more round to count acknowledgements.
Relevant(messages) ==
    With(Min({progress'[v].step : v \in Correct \ absent'}), LAMBDA slowest :
        {m \in messages : m.kind = "decide" \/ (m.tx # NoTx /\ m.kind \in {"propose", "release"})
                              \/ Step(m) >= slowest - (IF m.kind = "acknowledge" THEN 1 ELSE 0)})

RECURSIVE Choices(_, _)
Choices(S, known) ==
    IF S = {} THEN {{}}
    ELSE {rest \cup {<<Min(S), offer>>} : rest \in Choices(S \ {Min(S)}, known), offer \in Offers(Min(S), known)}

Turn(v, messages) == With(Situation(v, messages), LAMBDA s : ServeSide(v, progress[v], s))

\* Every validator that has started makes a block.
Layer ==
    /\ ~Decided /\ layers < Deadline /\ layers' = layers + 1
    /\ helping' \in {helping, FALSE}
    /\ absent' \in IF Foremost < LatestStart /\ helping' THEN {absent, {}} ELSE {{}}
    /\ \E known \in {IF helping' THEN heard \cup Help ELSE heard} :
        \E shown \in Choices(Correct \ absent', known) :
            \E turns \in {{<<c[1], Turn(c[1], known \cup c[2])>> : c \in shown}} :
                /\ progress' = [v \in Correct |->
                       IF v \in absent' THEN progress[v] ELSE The({t \in turns : t[1] = v})[2].progress]
                /\ heard' = Relevant(known \cup UNION {c[2] : c \in shown}
                                           \cup UNION {{Sent(t[1], m) : m \in t[2].due} : t \in turns})
    /\ attested' = [v \in Correct |-> IF v \in absent' THEN attested[v] ELSE {}]

Spec == Init /\ [][Layer]_vars

\* A layer can always follow, so this says that every run decides, and by when.
Termination == layers = Deadline => Decided

\* For Released: a lock is kept until its holder acknowledges another proposal.
NeverReleased(s, lock) == FALSE
=============================================================================
