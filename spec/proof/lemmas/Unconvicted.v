(** What a DAG shows of a validator that it does not convict: the three facts of protocol.md,
    "Why it works". Nothing is assumed about how the blocks came to be. *)
From Casanova Require Export Schedule.

Section Unconvicted.
  Variables (C : committee) (D : dag).
  Hypothesis HD : is_dag C D.

  Lemma votes_are n : In n D -> votes n = votes_of (view D n) n.
  Proof. intros Hn. exact (f_equal votes (examined C D n HD Hn)). Qed.

  Lemma agenda_is n : In n D -> agenda_of n = next_agenda C (view D n) (creator n) (prev n) (early n).
  Proof. intros Hn. exact (f_equal agenda_of (examined C D n HD Hn)). Qed.

  Lemma observes_spec n i r e : In n D -> In (i, r, e) (observes n) ->
    In (i, r, e) (quorums C (past D n)) /\ in_round (view D n) n i r = true.
  Proof.
    intros Hn. pose proof (examined C D n HD Hn) as E. unfold past.
    set (V := view D n) in *. clearbody V. rewrite E. now intros [?%filter_In _]%filter_In.
  Qed.

  Lemma observer_may_observe n x : In n D -> In x (observes n) -> may_observe C (view D n) (prev n) (index_of x) = true.
  Proof.
    intros Hn. rewrite (f_equal observes (examined C D n HD Hn)). now intros [_ ?]%filter_In.
  Qed.

  Lemma observed_round n i r e : In n D -> In (i, r, e) (observes n) -> -1 <= r.
  Proof.
    intros Hn [_ Hround]%observes_spec; [|assumption]. unfold in_round in Hround.
    destruct (equalP r (-1)); [lia|]. apply equal_spec in Hround as ->. apply highest_round_bound.
  Qed.

  Lemma stays_spent m i r : spent (progress_in (agenda_of m) i) r ->
    forall n, In n D -> In m (earlier D n) -> spent (progress_in (agenda_before (view D n) (prev n)) i) r.
  Proof.
    intros Hspent. refine (chain_induction C D _ HD _ _).
    - now intros n _ _ ->.
    - intros n p _ Hp _ _ E IH. unfold agenda_before. rewrite chain_in_view, E. intros [->|Hm]; [assumption|].
      rewrite agenda_is by assumption. auto using agenda_keeps_spent.
  Qed.

  Lemma past_mono (m n : node) : In m (n :: earlier D n) -> incl (past D m) (past D n).
  Proof. intros [->|Hm%earlier_in_view]; [easy|]. now apply incl_tl, (past_in_view C). Qed.

  Variable v : validator.
  Hypothesis unconvicted : convicted D v = false.

  Definition own (n : node) : Prop := In n D /\ creator n = v.

  (** The fault [attestation] is never used: the other two are enough for accountability. *)
  Lemma no_faults n : own n -> equivocation D n = false /\ wrong_ballot n = false.
  Proof.
    intros [Hn Hv]. pose proof (proj1 (existsb_false _ _) unconvicted n Hn) as H. cbv beta in H.
    rewrite Hv, equal_refl, !orb_false_iff in H. tauto.
  Qed.

  Lemma ordered n m : own n -> own m -> In n (m :: earlier D m) \/ In m (earlier D n).
  Proof.
    intros [] []. apply (one_chain C D v); auto. clear - HD unconvicted.
    intros n m Hn Hm Hnv Hmv Hprev. apply (names_unique C D); auto.
    destruct (no_faults m) as [Hfork _]; [easy|]. eapply existsb_false in Hfork; [|exact Hn].
    rewrite Hnv, Hmv, Hprev, !equal_refl in Hfork. now destruct (equalP (name n) (name m)).
  Qed.

  (** A vote is an attestation, or a ballot that was due. *)
  Lemma vote_cases n i r e : own n -> In (i, r, e) (votes n) ->
    r = -1 /\ alts (blocks (past D n)) i = [e] \/
    0 <= r /\ In (i, r, Some e) (ballots n) /\
    In (i, r, Some e) (due (next_agenda C (view D n) (creator n) (prev n) (early n))).
  Proof.
    intros Hown. rewrite votes_are by apply Hown.
    intros [(j & _ & H)%in_flat_map|([[j r'] cast] & Hballot & H)%in_flat_map]%in_app_or; [left|right].
    - destruct (alts _ j) as [|only [|]] eqn:E; try easy. now destruct H as [[= <- <- <-]|[]].
    - destruct cast; [|easy]. destruct H as [[= <- <- <-]|[]].
      destruct (no_faults n Hown) as [_ [Hdue _]%negb_false_iff%same_spec]. rewrite agenda_is in Hdue by apply Hown.
      repeat split; auto. now apply Hdue, due_vote in Hballot.
  Qed.

  (** Fact 1. It votes for one transaction in a round. In round -1 it votes in many blocks, but
      alts only grows along its chain, so they all attest the same. *)
  Lemma one_vote n m i r e e' : own n -> own m -> In (i, r, e) (votes n) -> In (i, r, e') (votes m) -> e = e'.
  Proof.
    assert (Hlater : forall n m e e', own n -> own m -> In m (n :: earlier D n) ->
                       In (i, r, e) (votes n) -> In (i, r, e') (votes m) -> e = e').
    { clear n m e e'. intros n m e e' Hn Hm Hbefore
        [[? En]|(? & _ & Dn)]%vote_cases [[? Em]|(? & _ & Dm)]%vote_cases; auto; try lia.
      - pose proof (alts_mono _ _ i (past_mono m n Hbefore) e') as Hgrows. rewrite En, Em in Hgrows.
        simpl in Hgrows. tauto.
      - destruct Hbefore as [->|Hbefore]; [eapply due_vote_unique; eassumption|].
        apply due_vote in Dn as (_ & _ & [] & _), Dm as (_ & _ & _ & Hspent & _).
        apply (stays_spent m); [rewrite agenda_is by apply Hm | apply Hn |]; assumption. }
    intros Hn Hm ? ?. destruct (ordered m n Hm Hn); [apply (Hlater n m) | symmetry; apply (Hlater m n)]; auto.
    now right.
  Qed.

  (** Fact 2. Once it has voted in a round, it observes no lower one. *)
  Lemma observes_first n m i r e r' e' : own n -> own m ->
    In (i, r, e) (observes n) -> In (i, r', e') (votes m) -> r < r' -> In n (earlier D m).
  Proof.
    intros Hn Hm Hobserves Hvotes Hlower. destruct (ordered m n Hm Hn) as [Hbefore|]; [exfalso|assumption].
    pose proof (observed_round n _ _ _ (proj1 Hn) Hobserves).
    apply vote_cases in Hvotes as [[? _]|(_ & Hballot & [Hdisputed _]%due_vote)]; [lia| |assumption].
    apply observes_spec in Hobserves as [_ Hround]; [|apply Hn]. unfold in_round in Hround.
    destruct (equalP r (-1)); rewrite equal_spec in Hround.
    - (* The ballot's block had seen two transactions, and so has every later one. *)
      apply (disputed_mono _ (past D n)) in Hdisputed.
      + change (length (alts (blocks (past D n)) i) = 1%nat) in Hround. unfold disputed in Hdisputed. lia.
      + intros k Hk. apply (past_mono m n Hbefore). now right.
    - (* The ballot is in the chain, so the chain's highest round is at least the ballot's. *)
      enough (r' <= r) by lia. rewrite Hround, chain_in_view. apply highest_round_spec.
      apply (in_map round_of _ (i, r', Some e')), in_of_index. split; [|easy].
      apply in_flat_map. exists (block_of m). split; [exact (in_map block_of _ _ Hbefore) | assumption].
  Qed.

  (** Fact 3. A vote above a round that it has observed follows a quorum of that round or higher. *)
  Lemma lock_holds n m i r e r' e' : own n -> own m ->
    In (i, r, e) (observes n) -> In (i, r', e') (votes m) -> r < r' ->
    exists q, r <= q /\ In (i, q, e') (quorums C (view D m)).
  Proof.
    intros Hn Hm Hobserves Hvotes Hlower.
    assert (Hbefore : In n (earlier D m)) by (eapply observes_first; eassumption).
    pose proof (observed_round n _ _ _ (proj1 Hn) Hobserves).
    apply vote_cases in Hvotes as [[? _]|(_ & _ & (_ & _ & _ & _ & Hpermitted)%due_vote)]; [lia| |assumption].
    apply (permitted_has_quorum _ (i, r, e)) in Hpermitted; simpl in *; rewrite ?chain_in_view.
    - destruct Hpermitted as ([[? q] ?] & [? <-]%in_of_index & <- & ?). now exists q.
    - intros [[j q] c] [(k & Hk%earlier_in_view & Hx)%in_flat_map ?]%in_of_index. apply in_of_index. split; [|easy].
      apply observes_spec in Hx as [Hx _]; [|eapply view_incl, Hk].
      revert Hx. now apply supported_mono, (past_in_view C).
    - apply in_of_index. split; [|easy]. apply in_flat_map. eauto.
  Qed.

  (** For validity: it votes for a transaction that it has seen, or that has a quorum. *)
  Lemma vote_has_source n i r e : own n -> In (i, r, e) (votes n) ->
    In e (alts (blocks (past D n)) i) \/ exists q, In (i, q, e) (quorums C (view D n)).
  Proof.
    intros Hn [[_ ->]|(_ & _ & (_ & _ & _ & _ & Hpermitted)%due_vote)]%vote_cases; [now do 2 left| |assumption].
    apply permitted_has_source in Hpermitted as [Hseen|([[? q] ?] & [? <-]%in_of_index & <-)]; [left|eauto].
    revert Hseen. apply alts_mono, incl_tl, incl_refl.
  Qed.
End Unconvicted.
