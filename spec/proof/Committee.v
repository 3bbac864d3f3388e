(** protocol.md, "Committee". *)
From Casanova Require Export Sets.

(** A validator's number. *)
Definition validator := nat.

Inductive schedule_name := live | paper.

(** Safety needs none of the limits on a committee, not even N >= 3f + 1, so none is stated. *)
Record committee := {
  weights : list N; f : N; schedule : schedule_name; max_ballots : nat;
  change : Z; cut : Z (* the reserved indexes of epochs.md *) }.

(** A set of validators. *)
Definition validators := validator -> bool.

Fixpoint sum (first : validator) (weights : list N) (set : validators) : N :=
  match weights with
  | [] => 0
  | w :: rest => (if set first then w else 0) + sum (S first) rest set
  end%N.

Definition weight (C : committee) (set : validators) : N := sum 0%nat (weights C) set.

(** (N + f + 1) / 2, rounded up. *)
Definition FTM (C : committee) : N := ((weight C (fun _ => true) + f C + 2) / 2)%N.

Definition weighs_FTM (C : committee) (set : validators) : bool := (FTM C <=? weight C set)%N.
