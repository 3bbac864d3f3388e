(** protocol.md, "The ballots due". *)
From Casanova Require Export Closing.

(** The vote of the highest round, and of several the one with the lowest id. *)
Definition highest : list vote -> option vote :=
  best (fun x y => if round_of x == round_of y then id_of x <? id_of y else round_of y <? round_of x).

(** All that a schedule reads about one index: facts of the block, of its view and of the chain of prev. *)
Record situation := {
  the_index : index;
  is_early : bool;
  the_alts : list id;
  the_quorums : list vote;
  the_quorumRound : round;
  coordinated : list vote; (* the votes that each round's coordinator has cast *)
  observed : list vote }.

(** * Terms *)

Definition choice (s : situation) : option id :=
  match highest (the_quorums s) with
  | Some quorum => Some (id_of quorum)
  | None => lowest (the_alts s)
  end.

Definition lock (s : situation) : option vote := highest (observed s).

Definition allows (s : situation) (c : id) : bool :=
  match lock s with
  | None => true
  | Some l => (id_of l == c) || existsb (fun q => (id_of q == c) && (round_of l <? round_of q)) (the_quorums s)
  end.

Section Ballots.
  Variable C : committee.

  Definition quorumRound (V : dag) (i : index) : round :=
    let reached r := creators V (fun n => r <=? highest_round (ballot_rounds [block_of n] i)) in
    highest_round (filter (fun r => weighs_FTM C (reached r)) (distinct (ballot_rounds (blocks V) i))).

  Definition coordinator (r : round) : validator := Z.to_nat (r mod Z.of_nat (length (weights C))).

  Definition situation_of (V : dag) (prev : option block_name) (early : bool) (i : index) : situation :=
    let advises (n : node) := filter (fun x => creator n == coordinator (round_of x)) (of_index i (votes n)) in
    {| the_index := i;
       is_early := early;
       the_alts := alts (blocks V) i;
       the_quorums := of_index i (quorums C V);
       the_quorumRound := quorumRound V i;
       coordinated := flat_map advises V;
       observed := of_index i (flat_map observes (chain V prev)) |}.

  (** * The schedules

      [paper] is [live] without tie-break rounds and without jumps. *)

  Definition is_live : bool := match schedule C with live => true | paper => false end.
  Definition tie_break (r : round) : bool := is_live && (2 <=? r).
  Definition unit (r : round) : Z := r - 1.
  Definition round_length (r : round) : Z := if tie_break r then 6 * unit r else r + 2.
  Definition reached (clock : option Z) (time : Z) : bool := match clock with Some t => time <=? t | None => false end.

  Definition unserved : progress := {| current := -1; clock := None; voted := false |}.

  (** Step 1. *)
  Definition tick (p : progress) (s : situation) : option Z :=
    if is_early s then clock p else option_map Z.succ (clock p).

  (** Step 2. An unserved index enters round 0. *)
  Definition next_round (p : progress) (s : situation) : round :=
    let timed := if reached (tick p s) (round_length (current p)) then current p + 1 else current p in
    Z.max 0 (if is_live then Z.max timed (the_quorumRound s) else timed).

  (** Steps 3 and 4. *)
  Definition next_clock (p : progress) (s : situation) (r : round) : option Z :=
    if (r == current p) && present (clock p) then tick p s
    else if tie_break r && (the_quorumRound s <? r) then None
    else Some 0.

  (** Step 5.1. *)
  Definition advice (s : situation) (r : round) : option id :=
    lowest (filter (fun c => member (the_index s, r, c) (coordinated s) && allows s c) (the_alts s)).

  Definition patience (v : validator) (r : round) : Z := if v == coordinator r then 2 * unit r else 4 * unit r.

  (** Steps 3 and 5: the vote of a validator that has yet to vote in round [r]. *)
  Definition pick (v : validator) (s : situation) (r : round) (clock : option Z) : option id :=
    if negb (tie_break r) then choice s
    else if present (advice s r) then advice s r
    else if reached clock (patience v r) then choice s
    else None.

  (** What one block of [v] does for an index that it serves. Step 6 is the ballot without a vote. *)
  Definition serve (v : validator) (p : progress) (s : situation) : progress * option ballot :=
    let r := next_round p s in
    let clock := next_clock p s r in
    let enters := negb (r == current p) in
    let has_voted := negb enters && voted p in
    let e := if has_voted then None else pick v s r clock in
    ({| current := r; clock := clock; voted := has_voted || present e |},
     if enters || present e then Some (the_index s, r, e) else None).

  (** * Which indexes a block serves *)

  (** In index order. *)
  Definition contested (V : dag) : list index :=
    let decided := map index_of (observed_sets C V) in
    filter (fun i => (2 <=? length (alts (blocks V) i))%nat && negb (member i decided)) (indexes (blocks V)).

  (** Steps 1 and 2. *)
  Definition relist (waiting contested : list index) : list index :=
    filter (fun i => member i contested) waiting ++ filter (fun i => negb (member i waiting)) contested.

  Definition agenda_before (V : dag) (prev : option block_name) : agenda :=
    match chain V prev with
    | p :: _ => agenda_of p
    | [] => {| waiting := []; progress_in := fun _ => unserved; due := [] |}
    end.

  (** The agenda of a block by [v] with view [V] and this prev. *)
  Definition next_agenda (V : dag) (v : validator) (prev : option block_name) (early : bool) : agenda :=
    let before := agenda_before V prev in
    let listed := relist (waiting before) (filter (may_serve C V prev) (contested V)) in
    let served := firstn (max_ballots C) listed in
    let results := map (fun i => (i, serve v (progress_in before i) (situation_of V prev early i))) served in
    {| waiting := if early then listed else skipn (max_ballots C) listed ++ served;
       progress_in i :=
         match find (fun result => fst result == i) results with
         | Some (_, (p, _)) => p
         | None => progress_in before i
         end;
       due := flat_map (fun result => to_list (snd (snd result))) results |}.
End Ballots.
