(** Views and chains in a DAG. No rule of voting appears here. *)
From Casanova Require Export Lists.

Lemma in_names (n : node) D : In n D -> In (name n) (names D).
Proof. apply (in_map (fun n : node => name n)). Qed.

Lemma prev_is_parent b : incl (to_list (prev b)) (parents b).
Proof. apply incl_appl, incl_refl. Qed.

Lemma valid_spec D b : valid D b = true <->
  ~ In (name b) (names D) /\ incl (parents b) (names D) /\
  forall p : node, In p D -> prev b = Some (name p) -> creator p = creator b.
Proof.
  unfold valid. rewrite !andb_true_iff, absent_spec, subset_spec, forallb_forall.
  setoid_rewrite implb_true_iff. setoid_rewrite equal_spec. tauto.
Qed.

Lemma creators_spec D property v :
  creators D property v = true <-> exists n : node, In n D /\ creator n = v /\ property n = true.
Proof.
  unfold creators. rewrite existsb_exists.
  split; intros (n & Hn & H); exists n; destruct (equalP (creator n) v); easy.
Qed.

Lemma reachable_incl D : forall wanted, incl (reachable wanted D) D.
Proof.
  induction D as [|n D IH]; simpl; intros wanted; [easy|].
  destruct (member _ _); auto with datatypes.
Qed.

Lemma view_incl D b : incl (view D b) D.
Proof. apply reachable_incl. Qed.

Lemma reachable_mono D : forall few many, incl few many -> incl (reachable few D) (reachable many D).
Proof.
  induction D as [|n D IH]; simpl; intros few many H; [easy|].
  destruct (memberP (name n) few) as [Hfew|], (memberP (name n) many) as [|Hmany].
  - apply incl_cons; [now left|]. now apply incl_tl, IH, incl_app_app.
  - now destruct (Hmany (H _ Hfew)).
  - now apply incl_tl, IH, incl_appr.
  - now apply IH.
Qed.

Lemma chain_incl D : forall from, incl (chain D from) D.
Proof.
  induction D as [|n D IH]; simpl; intros from; [easy|].
  destruct (_ == _); auto with datatypes.
Qed.

Lemma chain_none D : chain D None = [].
Proof. now induction D. Qed.

Lemma chain_reachable D : forall from wanted,
  incl (to_list from) wanted -> chain (reachable wanted D) from = chain D from.
Proof.
  induction D as [|n D IH]; simpl; intros from wanted H; [easy|].
  destruct (memberP (name n) wanted) as [|Hout]; simpl; destruct (equalP from (Some (name n))) as [->|].
  - f_equal. apply IH, incl_appl, prev_is_parent.
  - apply IH, incl_appr, H.
  - destruct Hout. apply H. now left.
  - apply IH, H.
Qed.

(** The blocks before [b] in its chain. *)
Definition earlier (D : dag) (b : block) : dag := chain D (prev b).

Lemma chain_in_view D b : chain (view D b) (prev b) = earlier D b.
Proof. apply chain_reachable, prev_is_parent. Qed.

Lemma earlier_in_view D b : incl (earlier D b) (view D b).
Proof. rewrite <- chain_in_view. apply chain_incl. Qed.

Section Graph.
  Variable C : committee.

  Lemma parents_present D n : is_dag C D -> In n D -> incl (parents n) (names D).
  Proof.
    induction 1 as [|D b _ IH (_ & Hparents & _)%valid_spec]; [easy|].
    intros [<-|Hn]; apply incl_tl; auto.
  Qed.

  Lemma names_unique D n m : is_dag C D -> In n D -> In m D -> name n = name m -> n = m.
  Proof.
    induction 1 as [|D b _ IH (Hfresh & _)%valid_spec]; [easy|].
    intros [<-|Hn] [<-|Hm] E; auto; destruct Hfresh; simpl in E; [rewrite E | rewrite <- E]; now apply in_names.
  Qed.

  (** The newest block is nobody's parent, so it changes no view and no chain. *)
  Section Newest.
    Variables (D : dag) (b : block) (n : node).
    Hypotheses (HD : is_dag C D) (Hb : valid D b = true) (Hn : In n (add C D b)).

    Lemma newest_is_no_parent : ~ In (name b) (parents n).
    Proof.
      apply valid_spec in Hb as (Hfresh & Hparents & _). contradict Hfresh.
      destruct Hn as [<-|Hold]; [auto | now apply (parents_present D n)].
    Qed.

    Lemma view_stable : view (add C D b) n = view D n.
    Proof. unfold view. simpl. now destruct (memberP (name b) (parents n)) as [[]%newest_is_no_parent|]. Qed.

    Lemma earlier_stable : earlier (add C D b) n = earlier D n.
    Proof.
      unfold earlier. simpl. destruct (equalP (prev n) (Some (name b))) as [E|]; [|easy].
      destruct newest_is_no_parent. now apply prev_is_parent, in_to_list.
    Qed.
  End Newest.

  Lemma examined D n : is_dag C D -> In n D -> n = examine C (view D n) n.
  Proof.
    induction 1 as [|D b HD IH Hb]; [easy|]. intros Hn.
    rewrite view_stable by assumption. now destruct Hn as [<-|Hn%IH].
  Qed.

  (** Induction over time: a block comes after all of its view. *)
  Lemma view_induction D (P : node -> Prop) : is_dag C D ->
    (forall n, In n D -> (forall m, In m (view D n) -> P m) -> P n) -> forall n, In n D -> P n.
  Proof.
    induction 1 as [|D b HD IH Hb]; [easy|]. intros Hstep.
    assert (Hold : forall n, In n D -> P n).
    { apply IH. intros n Hn H. apply Hstep; [now right|]. rewrite view_stable; auto. now right. }
    intros n Hn. apply Hstep; [assumption|]. rewrite view_stable by assumption.
    intros m Hm%view_incl. auto.
  Qed.

  Lemma reachable_closed D m : is_dag C D ->
    forall wanted, In m (reachable wanted D) -> incl (view D m) (reachable wanted D).
  Proof.
    induction 1 as [|D b HD IH Hb]; [easy|]. intros wanted Hm.
    rewrite view_stable by (try eapply reachable_incl; eassumption).
    simpl in *. destruct (member _ _); [|auto].
    apply incl_tl. destruct Hm as [<-|Hm]; [|auto]. apply reachable_mono, incl_appl, incl_refl.
  Qed.

  Lemma past_in_view D n m : is_dag C D -> In m (view D n) -> incl (past D m) (view D n).
  Proof. intros HD Hm. apply incl_cons; [assumption | now apply reachable_closed]. Qed.

  Lemma earlier_cases D n : is_dag C D -> In n D ->
    prev n = None /\ earlier D n = [] \/
    exists p, In p D /\ prev n = Some (name p) /\ creator p = creator n /\ earlier D n = p :: earlier D p.
  Proof.
    intros HD Hn. destruct (prev n) as [x|] eqn:Hprev; [right | left; unfold earlier; now rewrite Hprev, chain_none].
    assert (In x (names D)) as (p & <- & Hp)%in_map_iff.
    { apply (parents_present D n); auto. now apply prev_is_parent, in_to_list. }
    exists p. repeat split; auto.
    - clear - HD Hn Hp Hprev. induction HD as [|D b HD IH Hb]; [easy|]. destruct Hp as [<-|Hp].
      + destruct (newest_is_no_parent D b n); auto. now apply prev_is_parent, in_to_list.
      + destruct Hn as [<-|Hn]; [|auto]. now apply valid_spec in Hb as (_ & _ & ->).
    - unfold earlier at 1. rewrite Hprev. clear - HD Hp. induction HD as [|D b HD IH Hb]; [easy|].
      rewrite earlier_stable by assumption. simpl. destruct Hp as [<-|Hp]; [simpl; now rewrite equal_refl|].
      destruct (equalP (Some (name p)) (Some (name b))) as [[= E]|]; [|auto].
      apply valid_spec in Hb as ([] & _). rewrite <- E. now apply in_names.
  Qed.

  (** Induction along a chain. *)
  Lemma chain_induction D (P : node -> Prop) : is_dag C D ->
    (forall n, In n D -> prev n = None -> earlier D n = [] -> P n) ->
    (forall n p, In n D -> In p D -> prev n = Some (name p) -> creator p = creator n ->
       earlier D n = p :: earlier D p -> P p -> P n) ->
    forall n, In n D -> P n.
  Proof.
    intros HD Hfirst Hnext. apply view_induction; [assumption|]. intros n Hn IH.
    destruct (earlier_cases D n HD Hn) as [[]|(p & ? & ? & ? & E)]; [auto|].
    apply (Hnext n p); auto. apply IH, earlier_in_view. rewrite E. now left.
  Qed.

  Section NoEquivocation.
    Variables (D : dag) (v : validator).
    Hypothesis HD : is_dag C D.
    Hypothesis no_fork : forall n m : node, In n D -> In m D -> creator n = v -> creator m = v -> prev n = prev m -> n = m.

    (** A block is in every chain of its creator that goes on after its prev. *)
    Lemma successor_in_chain (n : node) : In n D -> creator n = v -> forall m, In m D -> creator m = v ->
      (prev n = None \/ exists p : node, In p (earlier D m) /\ prev n = Some (name p)) -> In n (m :: earlier D m).
    Proof.
      intros Hn Hv. refine (chain_induction D _ HD _ _).
      - intros m Hm Hprev -> Hmv [|(? & [] & _)]. left. apply no_fork; auto. congruence.
      - intros m q Hm Hq Hprev Hsame -> IH Hmv [|(p & [<-|Hp] & ?)].
        + right. apply IH; auto. congruence.
        + left. apply no_fork; auto. congruence.
        + right. apply IH; eauto. congruence.
    Qed.

    (** Without equivocation, a validator's blocks form one chain. *)
    Lemma one_chain (m : node) : In m D -> creator m = v -> forall n, In n D -> creator n = v ->
      In n (m :: earlier D m) \/ In m (earlier D n).
    Proof.
      intros Hm Hmv. refine (chain_induction D _ HD _ _).
      - intros n Hn Hprev _ Hv. left. apply successor_in_chain; auto.
      - intros n p Hn Hp Hprev Hsame -> IH Hv. destruct IH as [[<-|]|]; try congruence.
        + right. now left.
        + left. apply successor_in_chain; eauto.
        + right. now right.
    Qed.
  End NoEquivocation.
End Graph.
