-------------------------------- MODULE Dls ---------------------------------
(* Why the side consensus is safe: DLS on one index, without blocks or     *)
(* clocks, beside the fast path of section 5.1. Under conflict-attest      *)
(* nobody takes the action Attest.                                         *)
(*                                                                         *)
(* A validator may enter any later round at any moment, and miss any       *)
(* message. Faulty validators count as having sent every message that they *)
(* could justify, since no guard here is disabled by one more.             *)
(*                                                                         *)
(* Claims and locks are Vote(phase, tx). To accept NoTx is to accept all.  *)
EXTENDS Side

CONSTANT Txs

VARIABLES
    step,          \* step[v] is the round that the correct v is in, or -1 before it joins.
    lock,          \* lock[v] is its lock, if any.
    attested,      \* What it has attested,
    observed,      \* and the quorum of attestations that it has observed.
    accepted,      \* The claims that it has sent in each kind of round.
    proposed,
    acknowledged

vars == <<step, lock, attested, observed, accepted, proposed, acknowledged>>

Backers(by, claim) == Faulty \cup {v \in Correct : claim \in by[v]}
All(by) == UNION {by[v] : v \in Correct}

Quorums == {vote \in All(attested) : IsFTM(Backers(attested, vote))}
ObservedSets == {vote \in All(observed) : IsFTM(Backers(observed, vote))}

Acceptable(claim) == ProvesAcceptable(Backers(accepted, claim) \cup Backers(accepted, Vote(claim.round, NoTx)))

\* The lock messages that have a proof. A faulty leader sends all that it can.
Proposals ==
    All(proposed) \cup {claim \in {Vote(a.round, e) : a \in All(accepted), e \in Txs} :
                           Leader(claim.round) \in Faulty /\ Acceptable(claim)}

\* The proposals on which their leader can decide.
Decidable == {claim \in All(acknowledged) : ProvesLocked(Backers(acknowledged, claim))}

SideResults == {e \in Txs : ProvesDecided({Leader(claim.round) : claim \in {c \in Decidable : c.tx = e}})}

\* What some DAG can decide.
Results == SideResults \cup {vote.tx : vote \in ObservedSets}

-----------------------------------------------------------------------------
Init ==
    /\ step = [v \in Correct |-> -1]
    /\ lock = [v \in Correct |-> {}]
    /\ attested = lock /\ observed = lock /\ accepted = lock /\ proposed = lock /\ acknowledged = lock

\* Until it sees a conflict, v attests one transaction, and may observe its quorum.
Attest(v, e) ==
    /\ step[v] = -1 /\ attested[v] \subseteq {Vote(FastRound, e)}
    /\ attested' = [attested EXCEPT ![v] = {Vote(FastRound, e)}]
    /\ \E seen \in SUBSET (attested'[v] \cap Quorums') : observed' = [observed EXCEPT ![v] = @ \cup seen]
    /\ UNCHANGED <<step, lock, accepted, proposed, acknowledged>>

\* The phase -1 lock: whoever has observed the quorum joins locked on it, and
\* others may have seen it since.
JoiningLocks(v) == IF observed[v] # {} THEN {observed[v]} ELSE {{}} \cup {{quorum} : quorum \in Quorums}

Releasable(held) == \E claim \in Proposals : claim.tx # held.tx /\ claim.round >= held.round

AtMostOne(S) == {{}} \cup {{member} : member \in S}

Send(by, v, claims) == by' = [by EXCEPT ![v] = @ \cup claims]

Enter(v, s) ==
    /\ s > step[v] /\ step' = [step EXCEPT ![v] = s]
    /\ UNCHANGED <<attested, observed>>
    /\ \E held \in IF step[v] = -1 THEN JoiningLocks(v) ELSE {lock[v]} :
        \E kept \in {held, {l \in held : ~Releasable(l)}}, k \in {PhaseOf(s)} :
            LET In(round, claims) == IF RoundOf(s) = round THEN claims ELSE {}
            IN \E proposal \in AtMostOne(In("propose", {c \in {Vote(k, e) : e \in Txs} : v = Leader(k) /\ Acceptable(c)})),
                  taken \in AtMostOne(In("acknowledge", {c \in Proposals : c.round = k})) :
                /\ Send(accepted, v, In("accept", {Vote(k, IF kept = {} THEN NoTx ELSE The(kept).tx)}))
                /\ Send(proposed, v, proposal)
                /\ Send(acknowledged, v, taken)
                /\ lock' = [lock EXCEPT ![v] = IF taken = {} THEN kept ELSE taken]

Next == \E v \in Correct : (\E e \in Txs : Attest(v, e)) \/ (\E s \in Nat : Enter(v, s))

Spec == Init /\ [][Next]_vars

-----------------------------------------------------------------------------
TypeOK ==
    /\ step \in [Correct -> Int]
    /\ \A claims \in {lock, attested, observed, proposed, acknowledged} :
        claims \in [Correct -> SUBSET [round : Int, tx : Txs]]
    /\ accepted \in [Correct -> SUBSET [round : Nat, tx : Txs \cup {NoTx}]]
    /\ \A v \in Correct : Cardinality(lock[v]) <= 1

\* Correct leaders agree with each other, and with whatever a DAG decides.
Agreement ==
    Cardinality(Results \cup {claim.tx : claim \in {c \in Decidable : Leader(c.round) \in Correct}}) <= 1

\* The lemma of section 5.1, for faulty leaders too.
ObservedSetFixesResult == \A vote \in ObservedSets, claim \in Decidable : claim.tx = vote.tx
=============================================================================
