(** Weights, alts and quorums only grow with the DAG, and two quorums overlap. *)
From Casanova Require Export Graph.

Lemma weight_mono C (few many : validators) :
  (forall v, few v = true -> many v = true) -> (weight C few <= weight C many)%N.
Proof.
  intros H. unfold weight. generalize 0%nat. induction (weights C) as [|w rest IH]; simpl; intros v; [lia|].
  specialize (IH (S v)). specialize (H v). destruct (few v); [rewrite H by easy | destruct (many v)]; lia.
Qed.

(** Two sets of weight FTM overlap in more than f, so not only in [bad]. *)
Lemma FTM_overlap C (a b bad : validators) :
  weighs_FTM C a = true -> weighs_FTM C b = true -> (weight C bad <= f C)%N ->
  exists v, a v = true /\ b v = true /\ bad v = false.
Proof.
  unfold weighs_FTM, FTM. rewrite !N.leb_le. intros Ha Hb Hbad.
  assert (Hsum : (weight C (fun _ => true) + weight C bad < weight C a + weight C b)%N).
  { set (twice := (_ + f C + 2)%N) in *. pose proof (N.div_mod twice 2). pose proof (N.mod_lt twice 2). lia. }
  clear - Hsum. revert Hsum. unfold weight. generalize 0%nat.
  induction (weights C) as [|w rest IH]; simpl; intros v Hsum; [lia|].
  destruct (a v) eqn:?, (b v) eqn:?, (bad v) eqn:?; eauto; apply (IH (S v)); lia.
Qed.

Lemma in_alts (D : dag) i e : In e (alts (blocks D) i) <-> exists n : node, In n D /\ In (i, e) (transactions n).
Proof.
  unfold alts, blocks. rewrite in_distinct, in_map_iff. setoid_rewrite filter_In. setoid_rewrite in_flat_map. split.
  - intros ([] & <- & (? & (n & <- & ?)%in_map_iff & ?) & <-%equal_spec). eauto.
  - intros (n & ? & ?). exists (i, e). simpl. rewrite equal_refl. eauto 6 using in_map.
Qed.

Lemma alts_mono (A B : dag) i : incl A B -> incl (alts (blocks A) i) (alts (blocks B) i).
Proof. intros H e (n & ? & ?)%in_alts. apply in_alts. eauto. Qed.

Definition disputed (D : dag) (i : index) : Prop := (2 <= length (alts (blocks D) i))%nat.

Lemma disputed_mono A B i : incl A B -> disputed A i -> disputed B i.
Proof.
  unfold disputed. intros H%(alts_mono A B i). apply NoDup_incl_length in H; [lia | apply distinct_NoDup].
Qed.

Lemma supported_mono C stance A B : incl A B -> incl (supported C stance A) (supported C stance B).
Proof.
  unfold supported, weighs_FTM, supporters. intros H x. rewrite !filter_In, !in_distinct, !in_flat_map, !N.leb_le.
  intros [(n & ? & ?) Hweight]. split; [eauto|]. rewrite Hweight. apply weight_mono.
  intros v. rewrite !creators_spec. intros (m & ? & ?). eauto.
Qed.

(** Any two quorums or observed sets have a member in common that is not [bad]. *)
Lemma common_supporter C bad first second A B x y : (weight C bad <= f C)%N ->
  In x (supported C first A) -> In y (supported C second B) ->
  exists n m : node,
    In n A /\ In m B /\ creator m = creator n /\ bad (creator n) = false /\ In x (first n) /\ In y (second m).
Proof.
  intros Hbad [_ Hx]%filter_In [_ Hy]%filter_In.
  destruct (FTM_overlap C _ _ bad Hx Hy Hbad) as (v & Hn & Hm & Hgood).
  apply creators_spec in Hn as (n & ? & <- & ?%member_spec), Hm as (m & ? & ? & ?%member_spec).
  exists n, m. auto 7.
Qed.
