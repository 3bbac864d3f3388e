------------------------------- MODULE Walks --------------------------------
(* Simulation: random behaviours that go far deeper than a search can.     *)
(*                                                                         *)
(* TLC's own simulator picks evenly among steps, so blocks spread quickly  *)
(* and tie-break rounds are rare. A walk here begins with a storm, in      *)
(* which few blocks arrive. Its dice are a function of the walk's number,  *)
(* so every run, on every version of TLC, takes the same walks.            *)
EXTENDS Plays

CONSTANTS Walks, MaxMoves

\* How many blocks in a hundred are early, unless a configuration gives another number.
EarlyPercent == 0

\* The modulus is the largest prime whose square fits TLC's integers.
Mix(a, b) == Let((a * 131 + b * 977 + 12345) % 46337, LAMBDA m : (m * m + m \div 7) % 46337)

\* From 0 to n - 1: a trait of the whole walk, and a throw for one move.
Trait(salt, n) == Mix(Mix(play, salt), 1) % n
Throw(salt, n) == Mix(Mix(Mix(play, moves), salt), 2) % n
Pick(salt, S) == Sorted(S)[Throw(salt, Cardinality(S)) + 1]

Storm == moves < (MaxMoves * (1 + Trait(1, 6))) \div 10
Opening == moves < Len(Weights)

\* Each validator moves once, and then the order is loose.
Mover == IF Opening \/ Throw(1, 4) > 0 THEN (moves + play) % Len(Weights) ELSE Pick(2, Validators)

MaybeEarly(input) == Flagged(input, Throw(90, 100) < EarlyPercent)

Made(v) == NewId(v)[2] - 1
Arrives(w) == IF Storm THEN Throw(10 + w, 4 + 4 * Trait(2, 4)) = 0 ELSE Throw(10 + w, 5) > 0
News == {<<w, Made(w)>> : w \in {u \in Validators : Made(u) > 0 /\ Arrives(u)}}

AnyTx(salt, i) ==
    LET id == Pick(salt, {tx.id : tx \in {t \in Transactions : t.index = i}})
    IN CHOOSE tx \in Transactions : tx.id = id

\* Blocks arrive in order or in reverse, and a restart may come between two.
CorrectMove(v) ==
    Let(Hear(v, News), LAMBDA news :
        LET count == Len(news)
            arrivals == IF Throw(3, 3) > 0 THEN news ELSE [k \in 1 .. count |-> news[count + 1 - k]]
            offers == [i \in Indexes |-> Submit(v, AnyTx(30 + i, i))]
        IN (IF Opening \/ Throw(4, 12) = 0 THEN offers ELSE <<>>)
               \o (IF count > 0 /\ Throw(5, 12) = 0 THEN <<news[count], Restart(v)>> ELSE <<>>)
               \o arrivals \o <<MaybeEarly(Tick(v))>>)

\* It forks now and then, and votes at random near the correct validators' rounds.
FaultyMove(z) ==
    LET back == IF Throw(3, 4) = 0 THEN Throw(4, Made(z) + 1) ELSE Made(z)
        prev == IF back = 0 THEN {} ELSE {<<z, back>>}
        Near(i) == {0} \cup {Max({0, b.agenda.progress[i].round + Throw(5, 3) - 1})
                             : b \in Blocks(UNION {last[v] : v \in Correct})}
        Chosen(i) == IF Throw(40 + i, 6) = 0 THEN NoTx ELSE AnyTx(50 + i, i).id
        txs == {AnyTx(30 + i, i) : i \in {j \in Indexes : Opening \/ Throw(60 + j, 5) = 0}}
        ballots == {Ballot(i, Pick(70 + i, Near(i)), Chosen(i)) : i \in {j \in Indexes : Throw(80 + j, 3) > 0}}
    IN <<MaybeEarly(Forge(z, prev, {id \in News : id[1] # z}, txs, ballots))>>

Over ==
    \/ moves = MaxMoves
    \/ \A v \in Correct : \E b \in Blocks(last[v]) : \A i \in Indexes : Decide(View(b), i) # {}

NextMove == IF Over THEN <<>> ELSE Let(Mover, LAMBDA v : IF v \in Correct THEN CorrectMove(v) ELSE FaultyMove(v))

WalkSpec == Begin(1 .. Walks) /\ [][Continue(NextMove)]_playVars

\* A VIEW that tells all states apart, and spares TLC hashing the blocks.
Position == <<play, moves, Len(todo)>>
=============================================================================
