(** The operations of Sets.v do what their names say. *)
From Coq Require Export Lia.
From Casanova Require Export Validator.

Section Equality.
  Context {A : Type} `{Equality A}.

  Lemma equalP (a b : A) : reflect (a = b) (a == b).
  Proof. apply iff_reflect. symmetry. apply equal_spec. Qed.

  Lemma equal_refl (a : A) : (a == a) = true.
  Proof. now apply equal_spec. Qed.

  Lemma unequal_spec (a b : A) : negb (a == b) = true <-> a <> b.
  Proof. destruct (equalP a b); simpl; split; congruence. Qed.

  Lemma member_spec (a : A) l : member a l = true <-> In a l.
  Proof.
    induction l as [|b l IH]; simpl; [easy|].
    destruct (equalP a b); intuition congruence.
  Qed.

  Lemma memberP (a : A) l : reflect (In a l) (member a l).
  Proof. apply iff_reflect. symmetry. apply member_spec. Qed.

  Lemma absent_spec (a : A) l : negb (member a l) = true <-> ~ In a l.
  Proof. destruct (memberP a l); simpl; intuition congruence. Qed.

  Lemma subset_spec (l m : list A) : subset l m = true <-> incl l m.
  Proof. unfold subset, incl. rewrite forallb_forall. now setoid_rewrite member_spec. Qed.

  Lemma same_spec (l m : list A) : same l m = true <-> incl l m /\ incl m l.
  Proof. unfold same. now rewrite andb_true_iff, !subset_spec. Qed.

  Lemma in_distinct (l : list A) : forall a, In a (distinct l) <-> In a l.
  Proof.
    induction l as [|b l IH]; intros a; simpl; [easy|].
    destruct (memberP b (distinct l)); simpl; rewrite <- IH; intuition congruence.
  Qed.

  Lemma distinct_NoDup (l : list A) : NoDup (distinct l).
  Proof.
    induction l as [|b l IH]; simpl; [constructor|].
    destruct (memberP b (distinct l)); [assumption | now constructor].
  Qed.
End Equality.

(** From here on, only the lemmas above say what [==] means. *)
#[global] Arguments equal : simpl never.

Lemma in_to_list {A} (a : A) o : In a (to_list o) <-> o = Some a.
Proof. destruct o; simpl; intuition congruence. Qed.

Lemma in_of_index {A} i (x : index * round * A) l : In x (of_index i l) <-> In x l /\ index_of x = i.
Proof. unfold of_index. now rewrite filter_In, equal_spec. Qed.

Lemma best_in {A} better (l : list A) : forall a, best better l = Some a -> In a l.
Proof.
  induction l as [|b l IH]; simpl; intros a; [easy|].
  destruct (best better l) as [c|]; [destruct (better b c)|]; intros [= <-]; auto.
Qed.

Lemma highest_spec l x : In x l -> exists top, highest l = Some top /\ In top l /\ round_of x <= round_of top.
Proof.
  intros Hx. enough (exists top, highest l = Some top /\ round_of x <= round_of top) as (top & Htop & ?)
    by (exists top; eauto using best_in).
  induction l as [|a l IH]; [easy|]. unfold highest in *. simpl.
  destruct (best _ l) as [b|]; eexists; (split; [reflexivity|]).
  - assert (round_of x <= round_of a \/ round_of x <= round_of b).
    { destruct Hx as [->|Hx]; [lia|]. destruct (IH Hx) as (? & [= <-] & ?). lia. }
    destruct (equalP (round_of a) (round_of b)).
    + destruct (_ <? _); lia.
    + destruct (Z.ltb_spec (round_of b) (round_of a)); lia.
  - destruct Hx as [->|Hx]; [lia|]. now destruct (IH Hx) as (? & ? & _).
Qed.

Lemma highest_round_bound l : -1 <= highest_round l.
Proof. induction l; simpl; lia. Qed.

Lemma highest_round_spec l r : In r l -> r <= highest_round l.
Proof. induction l; simpl; intuition lia. Qed.

Lemma existsb_false {A} (test : A -> bool) l : existsb test l = false <-> forall a, In a l -> test a = false.
Proof.
  induction l as [|b l IH]; simpl; [easy|].
  rewrite orb_false_iff, IH. intuition (subst; auto).
Qed.
