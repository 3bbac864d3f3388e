(** epochs.md, "Closing". Until a DAG decides the change, [may_observe] and [may_serve] are true. *)
From Casanova Require Export Decision.

Section Closing.
  Variable C : committee.

  Definition has_decided (D : dag) (i : index) : bool := member i (map index_of (observed_sets C D)).

  (** These are of a block with view [V] and this prev. A block after a closed one is closed too. *)
  Definition may_observe (V : dag) (prev : option block_name) (i : index) : bool :=
    (i == cut C) || negb (existsb is_closed (chain V prev)).

  Definition may_serve (V : dag) (prev : option block_name) (i : index) : bool :=
    may_observe V prev i && negb (has_decided V (cut C)).
End Closing.
