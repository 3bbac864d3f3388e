(** A DAG that convicts a weight of at most f decides one transaction of an index, and carries it. *)
From Casanova Require Export Unconvicted.

Section FewConvicted.
  Variables (C : committee) (D : dag).
  Hypotheses (HD : is_dag C D) (few : (weight C (convicted D) <= f C)%N).

  Let overlap first second A B x y := common_supporter C (convicted D) first second A B x y few.

  Lemma one_quorum i r e e' : In (i, r, e) (quorums C D) -> In (i, r, e') (quorums C D) -> e = e'.
  Proof.
    intros He He'. destruct (overlap _ _ _ _ _ _ He He') as (n & m & ? & ? & ? & Hgood & ? & ?).
    now apply (one_vote C D HD _ Hgood n m i r).
  Qed.

  Lemma observed_set_has_quorum i r e : In (i, r, e) (observed_sets C D) -> In (i, r, e) (quorums C D).
  Proof.
    intros H. destruct (overlap _ _ _ _ _ _ H H) as (n & _ & Hn & _ & _ & _ & Hobserves & _).
    apply (observes_spec C D) in Hobserves as [Hquorum _]; auto.
    revert Hquorum. apply supported_mono, incl_cons; [assumption | apply view_incl].
  Qed.

  Section Decided.
    Variables (i : index) (r : round) (e : id).
    Hypothesis decided : In (i, r, e) (observed_sets C D).

    Definition no_rival_quorum (A : dag) : Prop := forall q c, r <= q -> In (i, q, c) (quorums C A) -> c = e.

    (** A part of the DAG has no rival quorum if none of its blocks had one in view. *)
    Lemma no_first_rival_quorum A : incl A D -> (forall m, In m A -> no_rival_quorum (view D m)) -> no_rival_quorum A.
    Proof.
      intros HA IH q c Hq Hquorum. destruct (Z.eq_dec r q) as [<-|Habove].
      - apply (one_quorum i r); [now apply (supported_mono C _ A) | now apply observed_set_has_quorum].
      - (* An unconvicted validator observed (r, e) in n, and voted for c in m. *)
        destruct (overlap _ _ _ _ _ _ decided Hquorum) as (n & m & Hn & Hm & Hsame & Hgood & Hobserves & Hvotes).
        destruct (lock_holds C D HD _ Hgood n m i r e q c) as (q' & ? & ?); unfold own; auto; [lia|].
        now apply (IH m Hm q').
    Qed.

    Lemma never_a_rival_quorum : no_rival_quorum D.
    Proof.
      apply no_first_rival_quorum; [easy|]. refine (view_induction C D _ HD _).
      intros m _. apply no_first_rival_quorum, view_incl.
    Qed.
  End Decided.

  Lemma one_decision i e e' : decides C D i e -> decides C D i e' -> e = e'.
  Proof.
    intros [r He] [r' He']. destruct (Z.le_ge_cases r' r).
    - apply (never_a_rival_quorum i r' e' He' r); auto using observed_set_has_quorum.
    - symmetry. apply (never_a_rival_quorum i r e He r'); auto using observed_set_has_quorum.
  Qed.

  Definition quorums_carried (A : dag) : Prop := forall i r e, In (i, r, e) (quorums C A) -> In e (alts (blocks A) i).

  Lemma no_first_uncarried_quorum A : incl A D -> (forall m, In m A -> incl (past D m) A) ->
    (forall m, In m A -> quorums_carried (view D m)) -> quorums_carried A.
  Proof.
    intros HA Hpasts IH i r e H. destruct (overlap _ _ _ _ _ _ H H) as (n & _ & Hn & _ & _ & Hgood & Hvotes & _).
    apply (alts_mono (past D n)); [auto|].
    destruct (vote_has_source C D HD _ Hgood n i r e) as [|[q Hquorum]]; unfold own; auto.
    apply (IH n Hn) in Hquorum. revert Hquorum. apply alts_mono, incl_tl, incl_refl.
  Qed.

  (** A part of the DAG that has the past of each of its blocks carries what it has a quorum for. *)
  Lemma part_carries_its_quorums A : incl A D -> (forall m, In m A -> incl (past D m) A) -> quorums_carried A.
  Proof.
    intros HA Hpasts. apply no_first_uncarried_quorum; auto. intros n Hn%HA. revert n Hn.
    refine (view_induction C D _ HD _). intros n _. apply no_first_uncarried_quorum; [apply view_incl|].
    intros m. now apply (past_in_view C).
  Qed.

  Lemma decision_carried i e : decides C D i e -> In e (alts (blocks D) i).
  Proof.
    intros [r H%observed_set_has_quorum]. revert H. apply part_carries_its_quorums; [easy|].
    intros m Hm. apply incl_cons; [assumption | apply view_incl].
  Qed.
End FewConvicted.
