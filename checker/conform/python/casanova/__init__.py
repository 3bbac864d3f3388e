"""One Casanova validator, written from spec/protocol.md.

The package knows nothing of JSON or of the harness. Read it in this order:

    vocabulary  the committee, transactions, ballots and blocks
    dag         the blocks that a validator has, and sets of them
    decision    votes, quorums and observed sets
    schedule    the ballots due
    outcomes    whether a winner is accepted
    reads       linearizable reads
    validator   the three handlers, and recovery after a crash

It has none of the optional policies: it holds every early block, adds every
valid one and forgets nothing, so its memory is not bounded.
"""
