(** protocol.md, "A correct validator", and a network of such validators among faulty ones. *)
From Casanova Require Export Faults.

Record network := {
  made : dag; (* every block that anyone has made, whether or not it was sent *)
  added : validator -> list block_name;
  queue : validator -> list transaction }.

Definition dag_of (s : network) (v : validator) : dag := filter (fun n : node => member (name n) (added s v)) (made s).

Definition latest (s : network) (v : validator) : option block_name :=
  hd_error (names (filter (fun n : node => creator n == v) (made s))).

(** Events come in any order, so blocks may be delayed, lost, repeated and reordered at will. *)
Inductive event :=
| ReceiveBlock (v : validator) (x : block_name)
| ReceiveEvent (v : validator) (t : transaction)
(** TimeExpire, or the making of an early block. [x] names the new block. *)
| MakeBlock (v : validator) (x : block_name) (early : bool)
(** A queued transaction is refused, misses a dependency, or is lost in a restart. *)
| Drop (v : validator) (t : transaction)
(** A faulty validator makes any valid block. It cannot sign for a correct one. *)
| Misbehave (b : block).

Definition update {A} (table : validator -> A) (v : validator) (a : A) : validator -> A :=
  fun other => if other == v then a else table other.

(** The queued transactions whose index is new to the DAG, and of two rivals the first. *)
Fixpoint carry (D : dag) (queue : list transaction) : list transaction :=
  match queue with
  | [] => []
  | t :: rest =>
    match alts (blocks D) (fst t) with
    | [] => t :: filter (fun later => negb (fst later == fst t)) (carry D rest)
    | _ => carry D rest
    end
  end.

Section Network.
  Variables (C : committee) (faulty : validators).

  (** A validator reads its own DAG and queue, and nothing else. *)
  Definition next_block (D : dag) (queue : list transaction) (v : validator) prev x early : block :=
    {| name := x; creator := v; prev := prev; early := early;
       other_parents := filter (fun leaf => negb (prev == Some leaf)) (leaves D);
       transactions := carry D queue;
       ballots := due (next_agenda C D v prev early) |}.

  (** An event that cannot happen, or not yet, changes nothing. *)
  Definition handle (s : network) (e : event) : network :=
    match e with
    | ReceiveBlock v x =>
      if existsb (fun n : node => (name n == x) && subset (parents n) (added s v)) (made s)
      then {| made := made s; added := update (added s) v (x :: added s v); queue := queue s |}
      else s
    | ReceiveEvent v t =>
      {| made := made s; added := added s; queue := update (queue s) v (queue s v ++ [t]) |}
    | MakeBlock v x early =>
      if faulty v || member x (names (made s)) then s
      else {| made := add C (made s) (next_block (dag_of s v) (queue s v) v (latest s v) x early);
              added := update (added s) v (x :: added s v);
              queue := update (queue s) v [] |}
    | Drop v t =>
      {| made := made s; added := added s;
         queue := update (queue s) v (filter (fun other => negb (other == t)) (queue s v)) |}
    | Misbehave b =>
      if faulty (creator b) && valid (made s) b
      then {| made := add C (made s) b; added := added s; queue := queue s |}
      else s
    end.

  Definition run (events : list event) : network :=
    fold_left handle events {| made := []; added := fun _ => []; queue := fun _ => [] |}.
End Network.
