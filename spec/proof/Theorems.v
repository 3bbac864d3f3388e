(** What is proved. Each theorem is for every committee, weights, f, schedule and max_ballots. *)
From Casanova Require Export Validator Cut.
From Casanova Require Import Runs Handlers Settling.

(** * Of any DAG, however its blocks came to be *)

(** Two decisions of one index convict more than f. *)
Theorem accountability : forall C D i e e',
  is_dag C D -> decides C D i e -> decides C D i e' -> e <> e' ->
  (f C < weight C (convicted D))%N.
Proof.
  intros C D i e e' HD He He' Hrivals. apply N.nle_gt. intros Hfew.
  now apply Hrivals, (one_decision C D HD Hfew i).
Qed.

(** A larger DAG has every decision of a smaller one. *)
Theorem irrevocability : forall C (small large : dag) i e,
  incl small large -> decides C small i e -> decides C large i e.
Proof. intros C small large i e Hincl [r H]. exists r. revert H. now apply supported_mono. Qed.

(** Unless it convicts more than f, a DAG carries what it decides. *)
Theorem winner_is_carried : forall C D i e,
  is_dag C D -> (weight C (convicted D) <= f C)%N -> decides C D i e ->
  In e (alts (blocks D) i).
Proof. intros C D i e HD Hfew. now apply decision_carried. Qed.

(** * Of a network, after any events *)

(** A validator that follows the handlers is never convicted, however many others are faulty. *)
Theorem no_false_blame : forall C faulty events v,
  faulty v = false -> convicted (made (run C faulty events)) v = false.
Proof. intros C faulty events v. apply (blameless_unconvicted C), run_invariant. Qed.

Lemma few_convicted C faulty events :
  (weight C faulty <= f C)%N -> (weight C (convicted (made (run C faulty events))) <= f C)%N.
Proof.
  intros <-. apply weight_mono. intros v Hconvicted. destruct (faulty v) eqn:Hcorrect; [easy|].
  now rewrite no_false_blame in Hconvicted.
Qed.

(** [A] and [B] are any blocks that were made: the DAGs of two validators, for example, each at any
    moment of the run. *)
Theorem agreement : forall C faulty events (A B : dag) i e e',
  (weight C faulty <= f C)%N ->
  incl A (made (run C faulty events)) -> incl B (made (run C faulty events)) ->
  decides C A i e -> decides C B i e' -> e = e'.
Proof.
  intros C faulty events A B i e e' Hfew HA HB He He'.
  apply (one_decision C _ (made_is_dag _ _ _ (run_invariant C faulty events)) (few_convicted _ _ _ Hfew) i);
    eauto using irrevocability.
Qed.

(** A winner was proposed to a correct validator, or carried by a faulty one. *)
Theorem validity : forall C faulty events (A : dag) i e,
  (weight C faulty <= f C)%N -> incl A (made (run C faulty events)) -> decides C A i e ->
  (exists v, faulty v = false /\ In (ReceiveEvent v (i, e)) events) \/
  (exists b, faulty (creator b) = true /\ In (Misbehave b) events /\ In (i, e) (transactions b)).
Proof.
  intros C faulty events A i e Hfew HA He. apply (irrevocability C _ _ _ _ HA), winner_is_carried in He.
  - apply in_alts in He as (n & Hn & Hcarries).
    now apply (proj2 (run_origins C faulty events events (incl_refl _)) n).
  - apply (run_invariant C faulty).
  - now apply few_convicted.
Qed.

(** Whatever anyone decides in an epoch, at any time, is what every possible cut gives. *)
Theorem no_decision_lost : forall C faulty events (A : dag) (named : node) i e,
  let D := made (run C faulty events) in
  (weight C faulty <= f C)%N -> incl A D -> i <> cut C -> decides C A i e ->
  In named D -> possible_cut C (past D named) = true -> settle C (past D named) i = Some e.
Proof.
  intros C faulty events A named i e D Hfew HA Hordinary He Hnamed Hpossible.
  apply cut_keeps_decision; eauto using irrevocability.
  - apply (run_invariant C faulty).
  - now apply few_convicted.
Qed.

(** * The theorems are about something: networks do decide, also under attack *)

Example fast_path_decides : observed_sets four (made (run four is_Z fast_path)) = [(coin, -1, x)].
Proof. reflexivity. Qed.

Example bad_advice_is_refused : winners bad_advice = [x].
Proof. reflexivity. Qed.

Example halves_decide_nothing : winners halves = [].
Proof. reflexivity. Qed.

(** The newest block is a possible cut. Its past does not decide the coin, and yet settles it. *)
Example a_cut_keeps_what_it_does_not_decide :
  let D := made (run four is_Z handover) in
  winners handover = [x; settings] /\
  map (fun named => let K := past D named in (possible_cut four K, has_decided four K coin, settle four K coin))
      (firstn 1 D) = [(true, false, Some x)].
Proof. split; reflexivity. Qed.
