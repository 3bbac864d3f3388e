----------------------------- MODULE Scenarios ------------------------------
(* The schedules behind the errata, block by block, and the wrong rules    *)
(* that they defeat. They are too long for a search of the DAG to find.    *)
(* A script says who hears what; the rules decide what correct validators  *)
(* then do. Under the right rules, each script with one faulty validator   *)
(* is harmless.                                                            *)
EXTENDS Plays

CONSTANT Scenarios

\* Z coordinates round 2. In "two-faulty", Y takes the place of C.
A == 0
B == 1
Z == 2
C == 3
Y == 3

\* <<v, k>> is the k-th block that v makes.
Open(v, ids, tx) == Hear(v, ids) \o <<Submit(v, tx), Tick(v)>>
Build(v, ids) == Hear(v, ids) \o <<Tick(v)>>
Wait(v, count) == [k \in 1 .. count |-> Tick(v)]
Lie(z, prev, parents, ballots) == <<Forge(z, prev, parents, {}, ballots)>>

\* A and B attest y, and C attests x.
Split == <<Open(A, {}, y), Build(B, {<<A, 1>>}), Open(C, {}, x)>>

\* B, C and Z, whose next block is its k-th, decide x in round 0.
RoundZero(prev, k) ==
    <<Build(B, {<<C, 1>>}), Build(C, {<<B, 1>>}),
      Lie(Z, prev, {<<B, 2>>, <<C, 2>>}, {Ballot(1, 0, x.id)}),
      Build(B, {<<Z, k>>}), Build(C, {<<B, 3>>})>>

Exclusion ==
    Split \o <<Lie(Z, {}, {}, {}), Lie(Z, {}, {}, {}), Build(A, {<<B, 1>>, <<Z, 1>>, <<Z, 2>>})>>
          \o RoundZero({<<Z, 1>>}, 3)

AnyAttestation ==
    <<Open(A, {}, y), Open(C, {}, x), Lie(Z, {}, {<<A, 1>>, <<C, 1>>}, {}),
      Build(A, {<<Z, 1>>}), Build(C, {<<A, 2>>}), Lie(Z, {<<Z, 1>>}, {<<C, 2>>}, {}),
      Build(A, {<<Z, 2>>})>>

LateObservers ==
    Split \o RoundZero({}, 1)
          \o <<Lie(Z, {}, {<<B, 1>>}, {}), Build(A, {<<Z, 2>>}), Build(B, {<<A, 2>>})>>

\* A and B lock on y, which only C learns has won. Z then advises x in round 2.
NoLock ==
    Split \o <<Lie(Z, {}, {<<A, 1>>}, {}), Build(A, {<<B, 1>>, <<Z, 1>>}), Build(B, {<<Z, 1>>}),
               Lie(Z, {<<Z, 1>>}, {<<A, 2>>, <<B, 2>>}, {}), Hear(C, {<<Z, 2>>}),
               Lie(Z, {<<Z, 1>>}, {<<C, 1>>}, {Ballot(1, 2, x.id)}),
               Build(A, {<<Z, 3>>}), Wait(A, 5), Build(B, {<<Z, 3>>}), Wait(B, 5),
               Build(B, {<<A, 8>>}), Lie(Z, {<<Z, 3>>}, {<<B, 9>>}, {}), Build(A, {<<Z, 4>>})>>

\* Z is silent, and from B's first block on the network is perfect.
OwnConflict ==
    <<Open(A, {}, x), Open(B, {<<A, 1>>}, y)>>
        \o [k \in 1 .. 21 |-> Build(<<C, A, B>>[1 + (k % 3)], Ids(blocks))]
        \o <<Hear(A, Ids(blocks)), Hear(B, Ids(blocks))>>

\* Z and Y attest v's transaction and observe it, on forks of their own.
Court(v, tx, k) ==
    <<Open(v, {}, tx), Lie(Z, {}, {<<v, 1>>}, {}), Lie(Y, {}, {<<Z, 2 * k - 1>>}, {}),
      Lie(Z, {<<Z, 2 * k - 1>>}, {<<Y, k>>}, {}), Build(v, {<<Z, 2 * k>>})>>

Script ==
    CASE play = "exclusion" -> Exclusion
      [] play = "attest-anything" -> AnyAttestation
      [] play = "late-observers" -> LateObservers
      [] play = "no-lock" -> NoLock
      [] play = "own-block-stall" -> OwnConflict
      [] play = "two-faulty" -> Court(A, y, 1) \o Court(B, x, 2)

ScenarioSpec ==
    Begin(Scenarios) /\ [][Continue(IF moves < Len(Script) THEN Script[moves + 1] ELSE <<>>)]_playVars

-----------------------------------------------------------------------------
(* The wrong rules.                                                        *)

\* E2, for ObservedSets. Section 4.2 drops each equivocator, and lowers N and F.
ExcludeEquivocators(D, i) ==
    LET out == Creators({b \in D : "equivocation" \in Faults(D, b)})
        Enough(S) == Weight(S \ out) >= ((N - Weight(out)) + (F - Weight(out)) + 2) \div 2
        Sees(b, vote) == vote.round \in InRound(b, i) /\ Enough(Score(Past(b), i, vote))
    IN {vote \in UNION {b.votes[i] : b \in D} : Enough(Creators({b \in D : Sees(b, vote)}))}

\* E4, for Attests. Section 4.1 scores a transaction by all its descendants.
AttestAnything(b, i) == Alts(Past(b), i)

\* E4, for InRound. Section 5.3 does not leave out the blocks of later rounds.
InEveryEarlierRound(b, i) == FastRound .. Max({FastRound} \cup BallotRounds(Chain(b), i))

\* For LockAllows.
IgnoreLock(s, c) == TRUE

\* E5, for MayCarry. Algorithm 2 refuses a rival only once a conflict is known.
CarryFirstRival(tx, known) == tx \notin known /\ Cardinality({t \in known : t.index = tx.index}) < 2

\* E5, for ContestedIn. Algorithm 4 looks for conflicts only in ReceiveBlock.
ContestedByOthers(b) ==
    {i \in Indexes :
        /\ Contested(View(b), i)
        /\ \A own \in Earlier(b) : Cardinality(Alts(Past(own), i)) > 1 => Cardinality(Alts(View(own), i)) > 1}
=============================================================================
