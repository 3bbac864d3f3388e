(** How a DAG is built from any valid blocks at all, and protocol.md, "Faults". *)
From Casanova Require Export Ballots.

Section Dags.
  Variable C : committee.

  (** All that follows for [b] from its view [V]. *)
  Definition examine (V : dag) (b : block) : node :=
    let votes := votes_of V b in
    let agenda := next_agenda C V (creator b) (prev b) (early b) in
    let with_facts observes is_closed :=
      {| block_of := b; votes := votes; observes := observes; is_closed := is_closed; agenda_of := agenda |} in
    let observes := filter (fun x => may_observe C V (prev b) (index_of x)) (observes_of C V (with_facts [] false)) in
    with_facts observes (has_decided C (with_facts observes false :: V) (change C)).

  Definition add (D : dag) (b : block) : dag := examine (view D b) b :: D.

  Inductive is_dag : dag -> Prop :=
  | empty_dag : is_dag []
  | larger_dag D b : is_dag D -> valid D b = true -> is_dag (add D b).
End Dags.

Definition equivocation (D : dag) (n : node) : bool :=
  existsb (fun m : node => negb (name m == name n) && (creator m == creator n) && (prev m == prev n)) D.

Definition wrong_attestation (D : dag) (n : node) : bool :=
  existsb (fun t => existsb (fun e => negb (e == snd t)) (alts (blocks (view D n)) (fst t))) (transactions n).

Definition wrong_ballot (n : node) : bool := negb (same (ballots n) (due (agenda_of n))).

Definition convicted (D : dag) : validators :=
  creators D (fun n => equivocation D n || wrong_attestation D n || wrong_ballot n).
