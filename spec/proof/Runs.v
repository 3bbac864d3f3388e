(** Runs of four validators. Theorems.v says how each ends. [make prove] also plays [bad_advice] and
    [halves] with one rule weakened, and finds two winners. *)
From Casanova Require Export Validator.

Definition four : committee :=
  {| weights := [1; 1; 1; 1]%N; f := 1; schedule := live; max_ballots := 1; change := 100; cut := 101 |}.

(** Z is faulty, and coordinates round 2. *)
Definition A : validator := 0%nat.
Definition B : validator := 1%nat.
Definition Z : validator := 2%nat.
Definition C : validator := 3%nat.
Definition is_Z : validators := fun v => v == Z.

Definition coin : index := 0.
Definition x : id := 1.
Definition y : id := 2.

Definition winners (events : list event) : list id :=
  sort (distinct (map id_of (observed_sets four (made (run four is_Z events))))).

(** [v] receives some blocks, and then makes some. *)
Definition turn (v : validator) (receives makes : list block_name) : list event :=
  map (ReceiveBlock v) receives ++ map (fun x => MakeBlock v x false) makes.

Definition by_Z name prev parents ballots : list event :=
  [Misbehave {| name := name; creator := Z; prev := prev; other_parents := parents;
                early := false; transactions := []; ballots := ballots |}].

Definition fast_path : list event :=
  ReceiveEvent A (coin, x) :: turn A [] [1] ++ turn B [1] [2] ++ turn C [1; 2] [3]
  ++ turn A [2; 3] [4] ++ turn B [3; 4] [5].

(** Only the lock keeps A and B from following Z. *)
Definition bad_advice : list event :=
  (* A, B and Z observe x, but A and B do not hear it from each other. *)
  ReceiveEvent A (coin, x) :: turn A [] [1] ++ turn B [1] [2] ++ by_Z 3 None [2] []
  ++ turn A [2; 3] [4] ++ turn B [3] [5]
  (* C brings the rival, and Z advises it. *)
  ++ ReceiveEvent C (coin, y) :: turn C [] [6] ++ by_Z 7 (Some 3) [6] [(coin, 2, Some y)]
  (* A and B each reach round 2 alone. *)
  ++ turn A [6; 7] [10; 11; 12; 13; 14; 15] ++ turn B [6; 7] [20; 21; 22; 23; 24; 25]
  (* All three see what was voted there. *)
  ++ turn A [5; 20; 21; 22; 23; 24; 25] [16] ++ turn B [4; 10; 11; 12; 13; 14; 15] [26] ++ by_Z 8 (Some 7) [16] [].

(** A partition, with one transaction in each half. Only FTM keeps the halves from deciding. *)
Definition halves : list event :=
  ReceiveEvent A (coin, x) :: turn A [] [1] ++ turn B [1] [2] ++ turn A [2] [3]
  ++ ReceiveEvent C (coin, y) :: turn C [] [4] ++ by_Z 5 None [4] [] ++ turn C [5] [6].

Definition settings : id := 3.

(** A, B and C observe x, and Z makes a cut without C's block. *)
Definition handover : list event :=
  (* A, B and Z observe the change. Only Z hears of all three, and closes. *)
  ReceiveEvent A (change four, settings) :: turn A [] [1] ++ turn B [1] [2] ++ by_Z 3 None [2] []
  ++ turn A [2; 3] [4] ++ turn B [3] [5] ++ by_Z 6 (Some 3) [4; 5] []
  (* Each of the others observes x in its first closed block. *)
  ++ ReceiveEvent C (coin, x) :: turn C [] [10] ++ turn A [10] [11] ++ turn B [4; 10; 11] [12]
  ++ turn A [5; 12] [13] ++ turn C [1; 2; 3; 4; 5; 11; 12] [14] ++ by_Z 15 (Some 6) [13] [].
