"""Translates between the JSON of spec/adapter.md and the validator's own types.

An optional field may be absent or null, hence `json.get(...) or []`.
"""

from typing import Any, TypeAlias

from casanova.vocabulary import Ballot, Block, Committee, Dependency, Transaction

Json: TypeAlias = dict[str, Any]


def decode_committee(json: Json) -> Committee:
    weights = {validator["name"]: validator["weight"] for validator in json["validators"]}
    return Committee(weights, json["f"], json["schedule"], json["max_ballots"])


def decode_transaction(json: Json) -> Transaction:
    after = tuple(Dependency(need["index"], need.get("id")) for need in json.get("after") or [])
    return Transaction(json["id"], json["index"], after)


def decode_ballot(json: Json) -> Ballot:
    return Ballot(json["index"], json["round"], json.get("tx"))


def decode_block(json: Json) -> Block:
    prev, parents = json.get("prev"), frozenset(json.get("parents") or [])
    return Block(
        name=json["block"],
        creator=json["creator"],
        prev=prev,
        parents=parents if prev is None else parents | {prev},
        early=bool(json.get("early")),
        txs=tuple(map(decode_transaction, json.get("txs") or [])),
        ballots=tuple(map(decode_ballot, json.get("ballots") or [])),
    )


def encode_transaction(tx: Transaction) -> Json:
    after = [{"index": need.index, "id": need.id} for need in tx.after]
    return {"id": tx.id, "index": tx.index, "after": after}


def encode_ballot(ballot: Ballot) -> Json:
    return {"index": ballot.index, "round": ballot.round, "tx": ballot.tx}


def encode_block(block: Block) -> Json:
    return {
        "block": block.name,
        "creator": block.creator,
        "prev": block.prev,
        "parents": sorted(block.parents),
        "early": block.early,
        "txs": [encode_transaction(tx) for tx in block.txs],
        "ballots": [encode_ballot(ballot) for ballot in block.ballots],
    }
