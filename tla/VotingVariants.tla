--------------------------- MODULE VotingVariants ---------------------------
(* Wrong rules. A configuration puts one in the place of a definition of   *)
(* Voting, and TLC searches for the damage.                                *)
EXTENDS VotingBounds

\* E4, for Unspent. A score that counts every descendant of a block lets a
\* validator attest both sides of a conflict.
AttestAnything(v, r) == r = FastRound \/ \A vote \in cast[v] : vote.round # r

\* E4, for MayObserve. Blocks of later rounds count as observers.
ObserveLate(r, quorum) == quorum.round <= r

\* For LockAllows.
IgnoreLock(v, e) == TRUE
=============================================================================
