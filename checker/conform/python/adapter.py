"""Lets `casanova conform` drive the validator in casanova/, as spec/adapter.md describes.

From the root of the repository:

    go run ./cmd/casanova conform -- python3 checker/conform/python/adapter.py
"""

import json
import sys
import traceback
from collections.abc import Mapping

import wire
from casanova.outcomes import Settled
from casanova.schedule import SCHEDULES
from casanova.validator import Validator
from casanova.vocabulary import Block, Transaction
from wire import Json

HELLO: Json = {
    "protocol": "casanova-adapter/1",
    "name": "python-example",
    "schedules": list(SCHEDULES),
    "features": ["weights", "max_ballots", "restart", "reads", "outcomes", "early"],
}


def application_check(tx: Transaction, settled: Mapping[str, Settled]) -> bool:
    """Play the application that the adapter protocol prescribes."""
    two_steps_back = [
        settled[second.index] for first in tx.after for second in settled[first.index].tx.after
    ]
    return not tx.id.endswith("!") and all(winner.accepted for winner in two_steps_back)


class Adapter:
    """Answers the requests from one `start` to the next."""

    def __init__(self, start: Json) -> None:
        self.committee = wire.decode_committee(start["committee"])
        self.me: str = start["self"]
        self.disk: list[Block] = []
        self.validator = self.boot()

    def boot(self) -> Validator:
        return Validator(self.committee, self.me, application_check, self.disk)

    def handle(self, request: Json) -> Json:
        validator = self.validator
        match request["op"]:
            case "deliver":
                added = validator.receive_block(wire.decode_block(request["block"]))
                return {"added": added, "reads": self.ended_reads()}
            case "submit":
                return {"queued": validator.receive_event(wire.decode_transaction(request["tx"]))}
            case "tick":
                block = validator.make_block(request["name"], early=bool(request.get("early")))
                return {"block": wire.encode_block(block), "reads": self.ended_reads()}
            case "decision":
                return self.decision(request["index"])
            case "restart":
                self.validator = self.boot()
                return {"blocks": list(self.validator.dag.vertices)}
            case "read":
                validator.reads.begin(request["read"], request["index"])
                return {"reads": self.ended_reads()}
            case "answer":
                validator.reads.answer(request["read"], request["from"], request.get("latest"))
                return {"reads": self.ended_reads()}
            case op:
                raise ValueError(f"unknown op {op!r}")

    def decision(self, index: str) -> Json:
        decision = self.validator.decisions.decided.get(index)
        if decision is None:
            return {"decided": None}
        outcome = self.validator.outcomes.of(index)
        return {"decided": decision.tx, "round": decision.round, "outcome": outcome}

    def ended_reads(self) -> list[Json]:
        ended = self.validator.reads.finish()
        return [{"read": number, "winner": winner} for number, winner in ended.items()]


def main() -> None:
    adapter: Adapter | None = None
    # Bytes in and ASCII out, so that the locale's encoding plays no part.
    for line in sys.stdin.buffer:
        if line.isspace():
            continue
        request = json.loads(line)
        try:
            if request["op"] == "hello":
                reply = HELLO
            elif request["op"] == "start":
                adapter, reply = Adapter(request), {}
            elif adapter is None:
                reply = {"error": f"{request['op']} came before start"}
            else:
                reply = adapter.handle(request)
        except Exception as error:
            traceback.print_exc()  # The harness shows standard error with the failure.
            reply = {"error": repr(error)}
        print(json.dumps({"seq": request["seq"], **reply}), flush=True)


if __name__ == "__main__":
    main()
