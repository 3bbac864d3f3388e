(** What holds of a network after any events. *)
From Casanova Require Export Safety.

Lemma in_carry D queue t : In t (carry D queue) -> In t queue /\ alts (blocks D) (fst t) = [].
Proof.
  induction queue as [|first rest IH]; simpl; [easy|].
  destruct (alts _ (fst first)) eqn:E; [intros [<-|[? _]%filter_In]|]; tauto.
Qed.

Lemma in_update {A} (table : validator -> list A) v l w a :
  In a (update table v l w) <-> w = v /\ In a l \/ w <> v /\ In a (table w).
Proof. unfold update. destruct (equalP w v); tauto. Qed.

Section Handlers.
  Variables (C : committee) (faulty : validators).

  Definition part (D : dag) (held : list block_name) : dag := filter (fun n : node => member (name n) held) D.
  Definition closed (D : dag) (held : list block_name) : Prop := forall n, In n (part D held) -> incl (parents n) held.

  (** A closed part of a DAG is what its leaves reach. *)
  Lemma reachable_part D held : is_dag C D -> closed D held -> forall wanted, incl wanted held ->
    (forall n, In n (part D held) -> In (name n) wanted \/ exists m, In m (part D held) /\ In (name n) (parents m)) ->
    reachable wanted D = part D held.
  Proof.
    induction 1 as [|D b HD IH Hb]; [easy|]. unfold closed. simpl. intros Hclosed wanted Hheld Hcovers.
    destruct (memberP (name b) held) as [|Hout], (memberP (name b) wanted) as [Hwanted|Hunwanted].
    - f_equal. apply IH; [intros n ?; apply Hclosed; now right | apply incl_app; [apply (Hclosed _ (in_eq _ _))|easy] |].
      intros n Hn. destruct (Hcovers n (or_intror Hn)) as [|(m & [<-|] & ?)]; eauto using in_or_app.
    - exfalso. destruct (Hcovers _ (in_eq _ _)) as [|(m & Hm & Hparent)]; [easy|].
      apply (newest_is_no_parent C D b m); auto. destruct Hm as [|[? _]%filter_In]; [now left | now right].
    - now destruct (Hout (Hheld _ Hwanted)).
    - now apply IH.
  Qed.

  Lemma latest_spec s v x : latest s v = Some x -> exists n : node, In n (made s) /\ creator n = v /\ name n = x.
  Proof.
    unfold latest. induction (made s) as [|n D IH]; simpl; [easy|]. destruct (equalP (creator n) v).
    - intros [= <-]. eauto.
    - intros (m & ? & ?)%IH. eauto.
  Qed.

  Lemma latest_has_no_successor s (n : node) : is_dag C (made s) -> In n (made s) -> prev n <> latest s (creator n).
  Proof.
    unfold latest. induction 1 as [|D b HD IH Hb]; [easy|]. intros Hn. simpl.
    destruct (equalP (creator b) (creator n)) as [|Hother].
    - intros E. apply (newest_is_no_parent C D b n); auto. now apply prev_is_parent, in_to_list.
    - destruct Hn as [<-|]; [now destruct Hother | auto].
  Qed.

  Definition blameless (D : dag) (n : node) : Prop :=
    (forall m : node, In m D -> creator m = creator n -> prev m = prev n -> m = n) /\
    wrong_attestation D n = false /\ wrong_ballot n = false.

  Record invariant (s : network) : Prop := {
    made_is_dag : is_dag C (made s);
    added_are_made : forall v, incl (added s v) (names (made s));
    added_are_closed : forall v, closed (made s) (added s v);
    own_are_added : forall n : node, In n (made s) -> faulty (creator n) = false -> In (name n) (added s (creator n));
    correct_are_blameless : forall n : node, In n (made s) -> faulty (creator n) = false -> blameless (made s) n }.

  (** The block that a correct validator makes. *)
  Section NextBlock.
    Variables (s : network) (v : validator) (x : block_name) (early : bool).
    Hypotheses (Hs : invariant s) (correct : faulty v = false) (fresh : ~ In x (names (made s))).

    Let b := next_block C (dag_of s v) (queue s v) v (latest s v) x early.

    Lemma next_parents_added : incl (parents b) (added s v).
    Proof.
      intros p [(n & Hn & <- & <-)%in_to_list%latest_spec|[[Hleaf _]%filter_In _]%filter_In]%in_app_or.
      - now apply own_are_added.
      - now apply in_map_iff in Hleaf as (n & <- & [_ ?%member_spec]%filter_In).
    Qed.

    Lemma next_is_valid : valid (made s) b = true.
    Proof.
      apply valid_spec. repeat split; [assumption | eapply incl_tran; [apply next_parents_added | apply Hs] |].
      intros p Hp (n & Hn & Hv & Hname)%latest_spec.
      now rewrite <- (names_unique C (made s) n p (made_is_dag s Hs)).
    Qed.

    (** "Its view is therefore the whole DAG." *)
    Lemma next_view : view (made s) b = dag_of s v.
    Proof.
      apply reachable_part; [apply Hs | apply Hs | apply next_parents_added |]. intros n Hn.
      destruct (memberP (name n) (flat_map (fun m : node => parents m) (dag_of s v))) as [?%in_flat_map|Hleaf]; [auto|].
      left. apply in_or_app. destruct (equalP (latest s v) (Some (name n))); [left; now apply in_to_list | right].
      apply filter_In. split; [|now apply unequal_spec].
      apply filter_In. split; [now apply in_names | now apply absent_spec].
    Qed.

    Lemma next_is_blameless : blameless (add C (made s) b) (examine C (view (made s) b) b).
    Proof.
      repeat split.
      - intros m [<-|Hm] Hcreator Hprev; [easy|].
        destruct (latest_has_no_successor s m); [apply Hs | assumption | now rewrite Hcreator].
      - unfold wrong_attestation. rewrite view_stable; [|apply Hs | apply next_is_valid | now left].
        cbn [examine block_of]. rewrite next_view. apply existsb_false. now intros t [_ ->]%in_carry.
      - apply negb_false_iff, same_spec. now rewrite next_view.
    Qed.
  End NextBlock.

  (** A new block convicts nobody else, and convicts its creator of an old block only as a fork of it. *)
  Lemma stays_blameless D b (n : node) : is_dag C D -> valid D b = true -> In n D ->
    (creator b = creator n -> prev n <> prev b) -> blameless D n -> blameless (add C D b) n.
  Proof.
    intros HD Hb Hn Hnofork (Hforks & Hattests & Hballots). repeat split; [| |assumption].
    - intros m [<-|Hm]; [|auto]. intros ? ?. now destruct Hnofork.
    - unfold wrong_attestation. rewrite view_stable; auto. now right.
  Qed.

  (** A validator's DAG stays closed when a block is made that it does not have. *)
  Lemma stays_closed s v b : invariant s -> valid (made s) b = true -> closed (add C (made s) b) (added s v).
  Proof.
    intros Hs (Hfresh & _)%valid_spec n [[<-|Hn] Hadded]%filter_In.
    - destruct Hfresh. now apply (added_are_made s Hs v), member_spec.
    - now apply Hs, filter_In.
  Qed.

  Lemma closed_after_adding D held (n : node) : is_dag C D -> closed D held -> In n D -> incl (parents n) held ->
    closed D (name n :: held).
  Proof.
    intros HD Hclosed Hn Hparents m [Hm [Hname|Hheld]%member_spec]%filter_In; apply incl_tl.
    - now rewrite <- (names_unique C D n m).
    - apply Hclosed, filter_In. now rewrite member_spec.
  Qed.

  Lemma handle_keeps_invariant s e : invariant s -> invariant (handle C faulty s e).
  Proof.
    intros Hs. destruct e as [v x|v t|v x early|v t|b]; cbn [handle].
    - (* ReceiveBlock *)
      destruct (existsb _ _) eqn:Hready; [|assumption].
      apply existsb_exists in Hready as (n & Hn & [<-%equal_spec Hparents%subset_spec]%andb_true_iff).
      split; cbn [made added]; unfold update; try apply Hs.
      + intros w. destruct (w == v); [apply incl_cons; [now apply in_names|]|]; apply Hs.
      + intros w. destruct (w == v); [apply closed_after_adding; auto|]; apply Hs.
      + intros m ? ?. destruct (equalP (creator m) v) as [<-|]; [right|]; now apply Hs.
    - (* ReceiveEvent *) split; apply Hs.
    - (* MakeBlock *)
      destruct (faulty v) eqn:Hcorrect, (memberP x (names (made s))) as [|Hfresh]; try assumption.
      pose proof (next_is_valid s v x early Hs Hcorrect Hfresh) as Hvalid.
      assert (Hdag := larger_dag C _ _ (made_is_dag s Hs) Hvalid).
      split; cbn [orb made added]; unfold update; [assumption|..].
      + intros w. destruct (w == v); [apply incl_cons; [now left|]|]; apply incl_tl, Hs.
      + intros w. destruct (w == v); [|now apply stays_closed].
        apply (closed_after_adding _ _ _ Hdag (stays_closed _ v _ Hs Hvalid) (in_eq _ _)). now apply next_parents_added.
      + intros m [<-|Hm] ?; [simpl; rewrite equal_refl; now left|].
        destruct (equalP (creator m) v) as [<-|]; [right|]; now apply Hs.
      + intros m [<-|Hm] ?; [now apply next_is_blameless|].
        apply stays_blameless; try apply Hs; auto. simpl. intros ->. apply latest_has_no_successor; [apply Hs | easy].
    - (* Drop *) split; apply Hs.
    - (* Misbehave *)
      destruct (faulty (creator b)) eqn:Hfaulty, (valid (made s) b) eqn:Hvalid; try assumption.
      split; cbn [andb made added].
      + constructor; [apply Hs | assumption].
      + intros w. apply incl_tl, Hs.
      + intros w. now apply stays_closed.
      + intros m [<-|Hm]; [simpl; congruence | now apply Hs].
      + intros m [<-|Hm] ?; [simpl in *; congruence|]. apply stays_blameless; try apply Hs; auto. congruence.
  Qed.

  Lemma run_last events e : run C faulty (events ++ [e]) = handle C faulty (run C faulty events) e.
  Proof. apply fold_left_app. Qed.

  Lemma run_invariant events : invariant (run C faulty events).
  Proof.
    induction events using rev_ind.
    - split; try easy. constructor.
    - rewrite run_last. now apply handle_keeps_invariant.
  Qed.

  Lemma blameless_unconvicted s v : invariant s -> faulty v = false -> convicted (made s) v = false.
  Proof.
    intros Hs Hcorrect. apply existsb_false. intros n Hn. destruct (equalP (creator n) v) as [<-|]; [|easy].
    destruct (correct_are_blameless s Hs n Hn Hcorrect) as (Hforks & -> & ->). rewrite !orb_false_r.
    apply existsb_false. intros m Hm.
    destruct (equalP (creator m) (creator n)), (equalP (prev m) (prev n)); rewrite ?andb_false_r; try easy.
    now rewrite (Hforks m), equal_refl.
  Qed.

  (** Every transaction came from a client of a correct validator, or from a faulty validator. *)
  Definition proposed (events : list event) (t : transaction) : Prop :=
    (exists v, faulty v = false /\ In (ReceiveEvent v t) events) \/
    (exists b, faulty (creator b) = true /\ In (Misbehave b) events /\ In t (transactions b)).

  Lemma run_origins all events : incl events all ->
    (forall v t, In t (queue (run C faulty events) v) -> In (ReceiveEvent v t) all) /\
    (forall (n : node) t, In n (made (run C faulty events)) -> In t (transactions n) -> proposed all t).
  Proof.
    induction events as [|e events IH] using rev_ind; [easy|].
    intros [[Hqueue Hmade]%IH [He _]%incl_cons_inv]%incl_app_inv. rewrite run_last.
    destruct e as [v x|v t|v x early|v t|b]; cbn [handle].
    - now destruct (existsb _ _).
    - split; [|assumption]. intros w u [[-> [|[<-|[]]]%in_app_or]|[]]%in_update; auto.
    - destruct (faulty v) eqn:?, (member _ _); try easy. split.
      + intros w u [[_ []]|[]]%in_update. auto.
      + intros n u [<-|]; [|now apply Hmade]. intros [? _]%in_carry. left. eauto.
    - split; [|assumption]. intros w u [[-> []%filter_In]|[]]%in_update; auto.
    - destruct (faulty _) eqn:?, (valid _ _); try easy. split; [assumption|].
      intros n u [<-|]; [|now apply Hmade]. right. eauto.
  Qed.
End Handlers.
