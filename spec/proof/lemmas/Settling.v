(** epochs.md, "Why no decision is lost". *)
From Casanova Require Export Safety Cut.

Section Settling.
  Variables (C : committee) (D : dag) (named : node).
  Hypotheses (HD : is_dag C D) (few : (weight C (convicted D) <= f C)%N) (Hnamed : In named D).

  Let K := past D named.
  Hypothesis possible : possible_cut C K = true.

  Lemma cut_in_dag : incl K D.
  Proof. apply incl_cons; [assumption | apply view_incl]. Qed.

  Lemma cut_has_pasts m : In m K -> incl (past D m) K.
  Proof. intros [<-|Hm]; [easy|]. now apply incl_tl, (past_in_view C). Qed.

  (** An unconvicted validator both observed and closed, and it observed first. *)
  Lemma cut_has_quorum i r e : i <> cut C -> In (i, r, e) (observed_sets C D) -> In (i, r, e) (quorums C K).
  Proof.
    intros Hordinary [_ Hobservers]%filter_In.
    destruct (FTM_overlap C _ _ (convicted D) Hobservers possible few) as (v & Hobserver & Hcloser & Hgood).
    apply creators_spec in Hobserver as (n & Hn & Hnv & Hobserves%member_spec), Hcloser as (m & Hm & Hmv & Hclosed).
    destruct (ordered C D HD v Hgood n m) as [Hbefore|Hafter]; unfold own; auto using cut_in_dag.
    - apply (observes_spec C D) in Hobserves as [Hquorum _]; auto. revert Hquorum.
      apply supported_mono, (incl_tran (past_mono C D HD n m Hbefore)), cut_has_pasts, Hm.
    - apply (observer_may_observe C D) in Hobserves; auto. unfold may_observe in Hobserves.
      rewrite chain_in_view in Hobserves. apply orb_true_iff in Hobserves as [Hcut|Hopen%negb_true_iff].
      { destruct Hordinary. exact (proj1 (equal_spec i (cut C)) Hcut). }
      rewrite existsb_false in Hopen. now rewrite (Hopen m) in Hclosed.
  Qed.

  Lemma cut_keeps_decision i e : i <> cut C -> decides C D i e -> settle C K i = Some e.
  Proof.
    intros Hordinary [r Hdecided]. pose proof (cut_has_quorum i r e Hordinary Hdecided) as Hquorum.
    pose proof (part_carries_its_quorums C D HD few K cut_in_dag cut_has_pasts i r e Hquorum) as Hcarried.
    unfold settle. destruct (alts (blocks K) i); [easy|]. unfold choice. cbn [situation_of the_quorums].
    destruct (highest_spec (of_index i (quorums C K)) (i, r, e)) as ([[j q] c] & -> & Htop & Hround); [now apply in_of_index|].
    apply in_of_index in Htop as [Htop Hindex]. cbn in Hindex, Hround. subst j. f_equal.
    apply (never_a_rival_quorum C D HD few i r e Hdecided q); [assumption|]. revert Htop. apply supported_mono, cut_in_dag.
  Qed.
End Settling.
