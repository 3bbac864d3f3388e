(** All that safety needs of the schedules: a validator votes once in a round, and as its lock permits.
    Clocks, early blocks, the coordinator and the list of indexes matter to liveness only. *)
From Casanova Require Export Quorums.

(** A validator at [p] will cast no further vote in round [r]. *)
Definition spent (p : progress) (r : round) : Prop := r < current p \/ r = current p /\ voted p = true.

Definition permitted (s : situation) (e : id) : Prop := choice s = Some e \/ In e (the_alts s) /\ allows s e = true.

(** A permitted vote has a quorum behind it, at least as high as anything that the voter has observed. *)
Lemma permitted_has_quorum s x e : incl (observed s) (the_quorums s) -> In x (observed s) -> permitted s e ->
  exists q, In q (the_quorums s) /\ id_of q = e /\ round_of x <= round_of q.
Proof.
  intros Hquorums Hx [Hchoice|[_ Hallows]].
  - unfold choice in Hchoice. destruct (highest_spec _ _ (Hquorums _ Hx)) as (q & E & ? & ?).
    rewrite E in Hchoice. injection Hchoice as <-. eauto.
  - unfold allows, lock in Hallows. destruct (highest_spec _ _ Hx) as (l & E & ? & ?). rewrite E in Hallows.
    apply orb_true_iff in Hallows as [<-%equal_spec|(q & ? & Habove)%existsb_exists]; [eauto|].
    apply andb_true_iff in Habove as [<-%equal_spec ?%Z.ltb_lt]. exists q. repeat split; [assumption | lia].
Qed.

Lemma permitted_has_source s e : permitted s e ->
  In e (the_alts s) \/ exists q, In q (the_quorums s) /\ id_of q = e.
Proof.
  intros [Hchoice|[? _]]; [|auto]. unfold choice in Hchoice. destruct (highest _) as [q|] eqn:E.
  - injection Hchoice as <-. apply best_in in E. eauto.
  - apply best_in in Hchoice. auto.
Qed.

Section Schedule.
  Variable C : committee.

  Lemma pick_permitted v s r clock e : pick C v s r clock = Some e -> permitted s e.
  Proof.
    unfold pick, permitted. destruct (negb _); [auto|]. destruct (present _).
    - intros [? [_ ?]%andb_true_iff]%best_in%filter_In. auto.
    - destruct (reached _ _); [auto | easy].
  Qed.

  Lemma next_round_bound p s : current p <= next_round C p s /\ 0 <= next_round C p s.
  Proof. unfold next_round. destruct (is_live C), (reached _ _); lia. Qed.

  Lemma serve_keeps_spent v p s r : spent p r -> spent (fst (serve C v p s)) r.
  Proof.
    pose proof (next_round_bound p s). unfold spent, serve. simpl.
    destruct (equalP (next_round C p s) (current p)), (voted p); simpl; intuition (try easy; lia).
  Qed.

  Lemma serve_votes v p s i r e : snd (serve C v p s) = Some (i, r, Some e) ->
    i = the_index s /\ 0 <= r /\ ~ spent p r /\ spent (fst (serve C v p s)) r /\ permitted s e.
  Proof.
    pose proof (next_round_bound p s). unfold spent, serve. simpl.
    destruct (pick _ _ _ _ _) eqn:Hpick; [apply pick_permitted in Hpick|];
      destruct (equalP (next_round C p s) (current p)), (voted p); simpl;
      intros [=]; subst; intuition (try easy; lia).
  Qed.

  Section Agenda.
    Variables (V : dag) (v : validator) (prev : option block_name) (early : bool).

    Let before (i : index) : progress := progress_in (agenda_before V prev) i.
    Let after (i : index) : progress := progress_in (next_agenda C V v prev early) i.
    Let result (i : index) := serve C v (before i) (situation_of C V prev early i).
    Let served := firstn (max_ballots C) (relist (waiting (agenda_before V prev)) (filter (may_serve C V prev) (contested C V))).

    Lemma served_disputed i : In i served -> disputed V i.
    Proof.
      intros Hserved. assert (In i (contested C V)) as [_ [?%Nat.leb_le _]%andb_true_iff]%filter_In; [|easy].
      eapply or_introl, in_or_app in Hserved. unfold served in Hserved. rewrite firstn_skipn in Hserved.
      now apply in_app_or in Hserved as [[_ [? _]%member_spec%filter_In]%filter_In|[[? _]%filter_In _]%filter_In].
    Qed.

    Lemma progress_after i : after i = if member i served then fst (result i) else before i.
    Proof.
      unfold after, next_agenda. cbn [progress_in]. fold served.
      induction served as [|j rest IH]; [easy|]. cbn [map find fst member].
      destruct (equalP j i), (equalP i j); subst; easy.
    Qed.

    Lemma agenda_keeps_spent i r : spent (before i) r -> spent (after i) r.
    Proof. rewrite progress_after. destruct (member _ _); [apply serve_keeps_spent | easy]. Qed.

    Lemma due_vote_served i r e : In (i, r, Some e) (due (next_agenda C V v prev early)) ->
      In i served /\ snd (result i) = Some (i, r, Some e).
    Proof.
      intros (? & (j & <- & Hserved)%in_map_iff & Hballot%in_to_list)%in_flat_map.
      now destruct (serve_votes _ _ _ _ _ _ Hballot) as [-> _].
    Qed.

    Lemma due_vote i r e : In (i, r, Some e) (due (next_agenda C V v prev early)) ->
      disputed V i /\ 0 <= r /\ ~ spent (before i) r /\ spent (after i) r /\
      permitted (situation_of C V prev early i) e.
    Proof.
      intros [Hserved [_ ?]%serve_votes]%due_vote_served. split; [now apply served_disputed|].
      rewrite progress_after. now destruct (memberP i served).
    Qed.

    Lemma due_vote_unique i r e e' :
      In (i, r, Some e) (due (next_agenda C V v prev early)) ->
      In (i, r, Some e') (due (next_agenda C V v prev early)) -> e = e'.
    Proof. intros [_ ?]%due_vote_served [_ ?]%due_vote_served. congruence. Qed.
  End Agenda.
End Schedule.
