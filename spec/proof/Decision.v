(** protocol.md, "The decision". The text fixes an index; here a vote (i, r, e) names its own. *)
From Casanova Require Export Blocks.

Definition indexes (B : list block) : list index := sort (distinct (map fst (flat_map transactions B))).

Definition alts (B : list block) (i : index) : list id :=
  distinct (map snd (filter (fun t => fst t == i) (flat_map transactions B))).

(** In these definitions [V] is the view of [b]. *)
Definition attestations (V : dag) (b : block) : list vote :=
  let past := b :: blocks V in
  flat_map (fun i => match alts past i with [e] => [(i, -1, e)] | _ => [] end) (indexes past).

Definition votes_of (V : dag) (b : block) : list vote :=
  attestations V b ++ flat_map (fun x => map (fun e => (index_of x, round_of x, e)) (to_list (id_of x))) (ballots b).

(** The highest of some rounds, or -1. *)
Definition highest_round : list round -> round := fold_right Z.max (-1).

Definition ballot_rounds (B : list block) (i : index) : list round := map round_of (of_index i (flat_map ballots B)).

Definition in_round (V : dag) (b : block) (i : index) (r : round) : bool :=
  if r == -1 then length (alts (b :: blocks V) i) == 1%nat
  else r == highest_round (ballot_rounds (b :: blocks (chain V (prev b))) i).

Section Decision.
  Variable C : committee.

  (** With [stance] as [votes] this is the score of [x], and with [observes] its observers. *)
  Definition supporters (stance : node -> list vote) (D : dag) (x : vote) : validators :=
    creators D (fun n => member x (stance n)).

  Definition supported (stance : node -> list vote) (D : dag) : list vote :=
    filter (fun x => weighs_FTM C (supporters stance D x)) (distinct (flat_map stance D)).

  Definition quorums : dag -> list vote := supported votes.
  Definition observed_sets : dag -> list vote := supported observes.

  (** What [n] observes, once its votes are known. *)
  Definition observes_of (V : dag) (n : node) : list vote :=
    filter (fun x => in_round V n (index_of x) (round_of x)) (quorums (n :: V)).

  Definition decides (D : dag) (i : index) (e : id) : Prop := exists r, In (i, r, e) (observed_sets D).
End Decision.
