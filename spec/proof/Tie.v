(** Runs the proved definitions on a recorded DAG, and lists where the Go model says otherwise. *)
From Casanova Require Export Validator Cut.

(** A block, and what the model says of it. *)
Record row := Row {
  recorded : block;
  its_votes : list vote;
  its_observations : list vote;
  its_due : list ballot;
  its_settlement : list transaction; (* empty unless it is a possible cut *)
  its_faults : bool * bool * bool (* equivocation, attestation, ballot *) }.

Inductive difference :=
| Length
| ObservedSets
| Block (x : block_name)
| Votes (x : block_name)
| Observes (x : block_name)
| Due (x : block_name)
| Settles (x : block_name)
| Faults (x : block_name).

Section Tie.
  Variables (C : committee) (faulty : validators).

  (** A correct validator's block is not copied. The handlers are given what its creator had, and make it anew. *)
  Definition events_for (s : network) (b : block) : list event :=
    let v := creator b in
    let news := filter (fun x => negb (member x (added s v))) (names (view (made s) b)) in
    if faulty v then [Misbehave b]
    else map (ReceiveBlock v) (rev news) ++ map (ReceiveEvent v) (transactions b) ++ [MakeBlock v (name b) (early b)].

  Definition replay (rows : list row) : dag :=
    made (fold_left (fun s row => fold_left (handle C faulty) (events_for s (recorded row)) s) rows (run C faulty [])).

  Definition same_block (a b : block) : bool :=
    (name a == name b) && (creator a == creator b) && (prev a == prev b) && same (parents a) (parents b)
    && (early a == early b) && same (transactions a) (transactions b) && same (ballots a) (ballots b).

  Definition unless (agrees : bool) (d : difference) : list difference := if agrees then [] else [d].

  Definition settlement (K : dag) : list transaction :=
    if possible_cut C K then flat_map (fun i => map (pair i) (to_list (settle C K i))) (indexes (blocks K)) else [].

  Definition compare (D : dag) (n : node) (r : row) : list difference :=
    unless (same_block n (recorded r)) (Block (name n))
    ++ unless (same (votes n) (its_votes r)) (Votes (name n))
    ++ unless (same (observes n) (its_observations r)) (Observes (name n))
    ++ unless (same (due (agenda_of n)) (its_due r)) (Due (name n))
    ++ unless (same (settlement (past D n)) (its_settlement r)) (Settles (name n))
    ++ unless ((equivocation D n, wrong_attestation D n, wrong_ballot n) == its_faults r) (Faults (name n)).

  (** The first few differences. [rows] has parents before children. *)
  Definition differences (rows : list row) (sets : list vote) : list difference :=
    let D := replay rows in
    firstn 5 (unless (length D == length rows) Length
              ++ flat_map (fun '(n, r) => compare D n r) (combine (rev D) rows)
              ++ unless (same (observed_sets C D) sets) ObservedSets).
End Tie.
