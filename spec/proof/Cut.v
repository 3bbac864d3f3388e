(** epochs.md, "The cut". [K] is the past of the block that a transaction of the cut names. *)
From Casanova Require Export Ballots.

Definition possible_cut (C : committee) (K : dag) : bool := weighs_FTM C (creators K is_closed).

(** The winner that [K] gives an ordinary index, or [None] if it leaves the index free. *)
Definition settle (C : committee) (K : dag) (i : index) : option id :=
  match alts (blocks K) i with
  | [] => None
  | _ => choice (situation_of C K None false i)
  end.
