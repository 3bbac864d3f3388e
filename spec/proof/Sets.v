(** Finite sets, as lists. Everything computes, so Coq can run the definitions that it proves. *)
From Coq Require Export List ZArith Bool.
Export ListNotations.
#[global] Open Scope Z_scope.

Class Equality (A : Type) := { equal : A -> A -> bool; equal_spec : forall a b, equal a b = true <-> a = b }.
Infix "==" := equal (at level 70).

#[global] Instance Z_equality : Equality Z := { equal_spec := Z.eqb_eq }.
#[global] Instance nat_equality : Equality nat := { equal_spec := Nat.eqb_eq }.
#[global] Instance bool_equality : Equality bool := { equal_spec := eqb_true_iff }.

#[global, refine] Instance pair_equality {A B} `{Equality A} `{Equality B} : Equality (A * B) :=
  { equal x y := let (a, b) := x in let (c, d) := y in if b == d then a == c else false }.
Proof. intros [] []. rewrite <- andb_lazy_alt, andb_comm, andb_true_iff, !equal_spec. symmetry. apply pair_equal_spec. Defined.

#[global, refine] Instance option_equality {A} `{Equality A} : Equality (option A) :=
  { equal x y := match x, y with Some a, Some b => a == b | None, None => true | _, _ => false end }.
Proof. intros [] []; rewrite ?equal_spec; split; congruence. Defined.

Section Sets.
  Context {A : Type} `{Equality A}.

  Fixpoint member (a : A) (l : list A) : bool :=
    match l with
    | [] => false
    | b :: l => if a == b then true else member a l
    end.

  Definition subset (l m : list A) : bool := forallb (fun a => member a m) l.
  Definition same (l m : list A) : bool := subset l m && subset m l.
  Definition distinct : list A -> list A := fold_right (fun a l => if member a l then l else a :: l) [].
End Sets.

Definition to_list {A} (o : option A) : list A := match o with Some a => [a] | None => [] end.
Definition present {A} (o : option A) : bool := match o with Some _ => true | None => false end.

Fixpoint insert (a : Z) (l : list Z) : list Z :=
  match l with
  | [] => [a]
  | b :: rest => if a <=? b then a :: l else b :: insert a rest
  end.

Definition sort : list Z -> list Z := fold_right insert [].

(** The member that is [better] than all others. *)
Fixpoint best {A} (better : A -> A -> bool) (l : list A) : option A :=
  match l with
  | [] => None
  | a :: l => match best better l with Some b => Some (if better a b then a else b) | None => Some a end
  end.

Definition lowest : list Z -> option Z := best Z.ltb.
