----------------------------- MODULE Committees -----------------------------
(* Values for Weights, since a configuration cannot spell a sequence.      *)
EXTENDS Committee

\* For IsFTM. TLC computes Majorities once, which is faster for small committees.
Majorities == {S \in SUBSET Validators : Weight(S) >= FTM}
IsListedFTM(S) == S \in Majorities

Two == <<1, 1>>
Four == <<1, 1, 1, 1>>
Five == <<1, 1, 1, 1, 1>>
Seven == <<1, 1, 1, 1, 1, 1, 1>>

\* N = 8, F = 2, FTM = 6.
Uneven == <<3, 2, 1, 2>>

\* N = 4, F = 1, FTM = 3. The first and any other make a quorum, so a few
\* blocks reach a decision.
HeavyFirst == <<2, 1, 1>>
=============================================================================
