(** protocol.md, "Transactions, ballots and blocks". *)
From Casanova Require Export Committee.

(** Only the order of indexes and ids matters, so integers stand for the byte strings. *)
Notation index := Z (only parsing).
Notation id := Z (only parsing).
Notation round := Z (only parsing).
Notation block_name := Z (only parsing).

(** Dependencies are left out: neither the decision nor the ballots due read them. *)
Notation transaction := (index * id)%type (only parsing).
Notation ballot := (index * round * option id)%type (only parsing).
Notation vote := (index * round * id)%type (only parsing).

(** The parts of a ballot or a vote. *)
Definition index_of {A} (x : index * round * A) : index := fst (fst x).
Definition round_of {A} (x : index * round * A) : round := snd (fst x).
Definition id_of {A} (x : index * round * A) : A := snd x.
Definition of_index {A} (i : index) : list (index * round * A) -> list (index * round * A) :=
  filter (fun x => index_of x == i).

Record block := {
  name : block_name;
  creator : validator;
  prev : option block_name;
  other_parents : list block_name;
  early : bool;
  transactions : list transaction;
  ballots : list ballot }.

Definition parents (b : block) : list block_name := to_list (prev b) ++ other_parents b.

(** Where a validator stands in the schedule of one index. A stopped clock is [None]. *)
Record progress := { current : round; clock : option Z; voted : bool }.

(** What the schedules make of a block: the list of contested indexes that it leaves, each index's
    progress, and the ballots due in it. *)
Record agenda := { waiting : list index; progress_in : index -> progress; due : list ballot }.

(** A block with what follows from its view. [examine], in Faults.v, works that out once. *)
Record node := { block_of :> block; votes : list vote; observes : list vote; is_closed : bool; agenda_of : agenda }.

(** A DAG lists each block before its parents. *)
Notation dag := (list node) (only parsing).

Definition blocks (D : dag) : list block := map block_of D.
Definition names (D : dag) : list block_name := map (fun n : node => name n) D.

(** The blocks that are [wanted], and all that are reachable from them. *)
Fixpoint reachable (wanted : list block_name) (D : dag) : dag :=
  match D with
  | [] => []
  | n :: D => if member (name n) wanted then n :: reachable (parents n ++ wanted) D else reachable wanted D
  end.

Definition view (D : dag) (b : block) : dag := reachable (parents b) D.
Definition past (D : dag) (n : node) : dag := n :: view D n.

Fixpoint chain (D : dag) (from : option block_name) : dag :=
  match D with
  | [] => []
  | n :: D => if from == Some (name n) then n :: chain D (prev n) else chain D from
  end.

Definition leaves (D : dag) : list block_name :=
  let covered := flat_map (fun n : node => parents n) D in
  filter (fun x => negb (member x covered)) (names D).

(** The creators of the blocks of [D] that have a property. *)
Definition creators (D : dag) (property : node -> bool) : validators :=
  fun v => existsb (fun n : node => if creator n == v then property n else false) D.

(** Whether [b] may join [D]. The theorems hold without the other conditions of a valid block. *)
Definition valid (D : dag) (b : block) : bool :=
  negb (member (name b) (names D))
  && subset (parents b) (names D)
  && forallb (fun p : node => implb (prev b == Some (name p)) (creator p == creator b)) D.
