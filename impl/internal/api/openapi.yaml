openapi: 3.0.3
info:
  title: Casanova validator
  version: "1"
  description: |
    Each conflict index is a write-once register. Every write is safe to repeat.

    An index or key is 1 to 256 bytes of UTF-8 without control characters;
    percent-encode it in a path. Requests from web pages get 403. Replies may
    gain fields, and errors may gain codes.

    A malformed, repeated or unknown query parameter gets 400. Every route
    accepts `timeout`.

    The routes under /v1/app are those of the application `records`. On a network
    that runs another application, they get 404 with the code no_route.

    Every value and every error has the header Casanova-Length, with the length of
    its body. It tells a validator's whole reply from a cut one, or a proxy's own.
servers:
  - url: http://127.0.0.1:7700
security:
  - {}
  - token: []
paths:
  /v1/keys:
    get:
      operationId: listKeys
      summary: A page of the register's keys, in the order in which this validator decided them
      description: |
        A page looks at up to 8,192 entries of the stream of decisions, so it may be
        empty and still have `more`. The validator may lag. Under attest, a key is
        listed once for each recorded value.
      parameters:
        - {name: prefix, in: query, schema: {type: string, maxLength: 256}, description: List only keys that start with these bytes.}
        - {name: after, in: query, schema: {type: string}, description: A cursor of this validator. Leave it out for the start.}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The keys, and where to go on.
          content:
            application/json:
              schema:
                type: object
                required: [keys, cursor, more]
                properties:
                  keys: {type: array, items: {$ref: "#/components/schemas/Index"}}
                  cursor: {type: string, description: The `after` of the next page. It also works for the stream of decisions.}
                  more: {type: boolean, description: Whether entries are left to look at.}
        default: {$ref: "#/components/responses/Error"}
  /v1/keys/{key}:
    parameters:
      - {name: key, in: path, required: true, schema: {$ref: "#/components/schemas/Index"}}
      - $ref: "#/components/parameters/timeout"
    put:
      operationId: putKey
      summary: Write a key of the register, and wait for the decision
      requestBody:
        content:
          application/octet-stream:
            schema: {type: string, format: binary, maxLength: 65536}
      responses:
        "200": {$ref: "#/components/responses/Value"}
        "409":
          description: Another value won, and is the body.
          content:
            application/octet-stream:
              schema: {type: string, format: binary}
        default: {$ref: "#/components/responses/Error"}
    get:
      operationId: getKey
      summary: Read a key of the register, linearizably
      responses:
        "200": {$ref: "#/components/responses/Value"}
        default: {$ref: "#/components/responses/Error"}
  /v1/transactions:
    post:
      operationId: submit
      summary: Propose transactions of any application, in order
      description: |
        The body is at most 2 MiB. One malformed transaction makes it a 400, and
        none is proposed. The status is 200 if none was refused and each got as
        far as `wait` asks. Otherwise the reply has an `error`, and `results`
        still says what became of each. A payment from or to a key that is of
        small order, or off the curve, counts as malformed.
      parameters:
        - name: wait
          in: query
          schema: {type: string, enum: [none, decision, outcome], default: decision}
          description: With `none`, a crash of the validator may lose the transactions.
        - $ref: "#/components/parameters/timeout"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [transactions]
              additionalProperties: false
              properties:
                transactions: {type: array, minItems: 1, maxItems: 4096, items: {type: string, format: byte}}
      responses:
        "200":
          description: A result for each transaction.
          content:
            application/json:
              schema:
                type: object
                required: [results]
                properties:
                  results: {type: array, items: {$ref: "#/components/schemas/Result"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/transactions/{id}:
    get:
      operationId: getTransaction
      summary: A transaction's status and outcome at this validator, which may lag
      parameters:
        - {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/Hash"}}
        - {name: index, in: query, required: true, schema: {$ref: "#/components/schemas/Index"}}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: Where it stands.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Result"}
        default: {$ref: "#/components/responses/Error"}
  /v1/indexes/{index}:
    get:
      operationId: readIndex
      summary: Read an index of any application, linearizably
      parameters:
        - {name: index, in: path, required: true, schema: {$ref: "#/components/schemas/Index"}}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: Its winner.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Decision"}
        default: {$ref: "#/components/responses/Error"}
  /v1/certificates/{index}:
    get:
      operationId: getCertificate
      summary: Read an index linearizably, and have validators that weigh more than f sign the result
      parameters:
        - {name: index, in: path, required: true, schema: {$ref: "#/components/schemas/Index"}}
        - {name: nonce, in: query, required: true, schema: {$ref: "#/components/schemas/Hash"}, description: A fresh random choice.}
        - {name: from, in: query, schema: {type: integer, minimum: 0, default: 0}, description: The latest epoch that the client trusts.}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: A certificate, as in spec/certificate.md. It has either a winner, with its outcome and data, or the nonce.
          content:
            application/json:
              schema:
                type: object
                required: [format, network, epoch, epoch_id, index, signatures]
                properties:
                  format: {type: string, enum: [casanova-certificate/1]}
                  network: {$ref: "#/components/schemas/Hash"}
                  epoch: {type: integer}
                  epoch_id: {$ref: "#/components/schemas/Hash"}
                  index: {$ref: "#/components/schemas/Index"}
                  winner: {$ref: "#/components/schemas/Hash"}
                  outcome: {type: string, enum: [accepted, rejected]}
                  data: {type: string, format: byte}
                  nonce: {$ref: "#/components/schemas/Hash"}
                  signatures: {$ref: "#/components/schemas/Signatures"}
                  ends:
                    type: array
                    items:
                      type: object
                      required: [change, cut]
                      properties:
                        change: {type: string, format: byte}
                        cut: {$ref: "#/components/schemas/Hash"}
        default: {$ref: "#/components/responses/Error"}
  /v1/accounts/{account}:
    get:
      operationId: getAccount
      summary: An account of the ledger at this validator, which may lag
      parameters:
        - name: account
          in: path
          required: true
          description: In hexadecimal, or with its checksum. One that no wallet can have gets 400.
          schema: {type: string, pattern: "^([0-9a-fA-F]{64}|cas_[0-9a-fA-F]{72})$"}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: Its balance, and the payments that it has yet to claim.
          content:
            application/json:
              schema:
                type: object
                required: [balance, next, credits, more]
                properties:
                  balance: {type: integer, format: int64}
                  next: {type: integer, format: int64, description: The sequence number after the last accepted payment.}
                  more: {type: boolean, description: Whether there are further credits.}
                  credits:
                    type: array
                    maxItems: 63
                    items:
                      type: object
                      required: [from, sequence, id, amount]
                      properties:
                        from: {$ref: "#/components/schemas/Hash"}
                        sequence: {type: integer, format: int64}
                        id: {$ref: "#/components/schemas/Hash"}
                        amount: {type: integer, format: int64}
        default: {$ref: "#/components/responses/Error"}
  /v1/app/records:
    post:
      operationId: writeRecord
      summary: Submit a signed update of a record, and wait for the outcome of its version
      parameters:
        - $ref: "#/components/parameters/timeout"
      requestBody:
        required: true
        description: The signed update. One that is malformed or wrongly signed gets 400.
        content:
          application/octet-stream:
            schema: {type: string, format: binary, maxLength: 66560}
      responses:
        "200":
          description: The winner of that version, which may be another update.
          content:
            application/json:
              schema:
                type: object
                required: [won, accepted, winner]
                properties:
                  won: {type: boolean, description: Whether this update is the winner.}
                  accepted: {type: boolean, description: Whether the winner has become a version of the record.}
                  winner: {$ref: "#/components/schemas/RecordVersion"}
        default: {$ref: "#/components/responses/Error"}
  /v1/app/records/{owner}:
    get:
      operationId: listRecords
      summary: A page of an owner's records that exist at this validator, which may lag
      description: A page looks at up to 1,000 records, deleted ones included, so it may be empty and not the last.
      parameters:
        - $ref: "#/components/parameters/owner"
        - {name: after, in: query, schema: {type: string}, description: List only the names after this one.}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The names, in the order of their bytes.
          content:
            application/json:
              schema:
                type: object
                required: [names, after]
                properties:
                  names: {type: array, items: {type: string}}
                  after: {type: string, description: "The `after` of the next page, or empty if this is the last."}
        default: {$ref: "#/components/responses/Error"}
  /v1/app/records/{owner}/{name}:
    get:
      operationId: getRecord
      summary: Read a record's last accepted version, linearizably
      parameters:
        - $ref: "#/components/parameters/owner"
        - $ref: "#/components/parameters/recordName"
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: That version. A record that has never been written has version 0.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/RecordVersion"
                  - type: object
                    required: [next]
                    properties:
                      next: {type: integer, format: int64, description: The first version without a winner.}
        default: {$ref: "#/components/responses/Error"}
  /v1/app/history/{owner}/{name}:
    get:
      operationId: getRecordHistory
      summary: A page of a record's accepted versions, oldest first
      description: A page looks at up to 256 versions, rejected ones included, and ends once their updates reach 32 KiB.
      parameters:
        - $ref: "#/components/parameters/owner"
        - $ref: "#/components/parameters/recordName"
        - name: after
          in: query
          description: List only the versions after this one.
          schema: {type: integer, format: int64, minimum: 0, maximum: 9007199254740991, default: 0}
        - name: wait
          in: query
          description: Whether to wait until the version that follows `after` has an outcome. A time-out gets 504.
          schema: {type: boolean, default: false}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The versions, and where to go on.
          content:
            application/json:
              schema:
                type: object
                required: [versions, after, more]
                properties:
                  versions: {type: array, items: {$ref: "#/components/schemas/RecordVersion"}}
                  after: {type: integer, format: int64, description: The `after` of the next page.}
                  more: {type: boolean, description: Whether the next page may have versions already.}
        default: {$ref: "#/components/responses/Error"}
  /v1/decisions:
    get:
      operationId: streamDecisions
      summary: Stream the durable decisions, in the order in which this validator made them
      description: |
        Validators decide in different orders, so a cursor works only on the one
        that gave it. A decision whose outcome is pending appears again once it
        has one.
      parameters:
        - {name: after, in: query, schema: {type: string}, description: The last cursor seen. Leave it out for the start.}
        - {name: follow, in: query, schema: {type: boolean, default: true}, description: Whether to wait for new decisions.}
        - name: heartbeat
          in: query
          description: |
            From 250ms to 1m. The stream then has an empty line at least this often while
            it is quiet, and without `follow` its last line is `{"end":true}`. The reply's
            header Casanova-Heartbeat confirms it.
          schema: {type: string}
      responses:
        "200":
          description: One decision on each line.
          content:
            application/x-ndjson:
              schema: {$ref: "#/components/schemas/Decision"}
        default: {$ref: "#/components/responses/Error"}
  /v1/blocks:
    get:
      operationId: getBlocks
      summary: A page of this validator's DAG, parents first
      parameters:
        - name: from
          in: query
          description: The number of the first block. Each validator numbers its blocks from 0, in its own order.
          schema: {type: integer, minimum: 0, default: 0}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: Up to 1,024 signed blocks, ending once they pass 1 MiB. It is empty from `height` on.
          content:
            application/json:
              schema:
                type: object
                required: [blocks, height]
                properties:
                  blocks: {type: array, items: {type: string, format: byte}}
                  height: {type: integer, description: How many blocks the validator has.}
        default: {$ref: "#/components/responses/Error"}
  /v1/evidence:
    get:
      operationId: getEvidence
      summary: Proof against faulty validators
      parameters:
        - name: epoch
          in: query
          description: The proofs whose blocks are of this epoch. Without it, those against the current members.
          schema: {type: integer, minimum: 0}
      responses:
        "200":
          description: Two signed blocks against each validator that this one can convict.
          content:
            application/json:
              schema:
                type: object
                required: [evidence]
                properties:
                  evidence:
                    type: array
                    items:
                      type: object
                      required: [validator, fault, blocks]
                      properties:
                        validator: {type: string}
                        fault: {type: string, enum: [equivocation, attestation]}
                        epoch: {type: integer, default: 0, description: That of the blocks.}
                        blocks: {type: array, minItems: 2, maxItems: 2, items: {type: string, format: byte}}
        default: {$ref: "#/components/responses/Error"}
  /v1/committee:
    get:
      operationId: getCommittee
      summary: The current committee, and who of it is in reach
      parameters:
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: A snapshot.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Settings"
                  - type: object
                    required: [network, protocol, epoch, id, in_reach, convicted, outdated]
                    properties:
                      network: {$ref: "#/components/schemas/Hash"}
                      protocol: {type: string}
                      epoch: {type: integer}
                      id: {$ref: "#/components/schemas/Hash"}
                      in_reach:
                        type: array
                        description: The keys of this node, its connected peers, and its observers that have caught up.
                        items: {$ref: "#/components/schemas/Hash"}
                      convicted: {type: array, items: {type: string}, description: Names.}
                      outdated: {type: array, items: {type: string}, description: The names of peers whose release cannot follow a change.}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: changeCommittee
      summary: Submit a signed change of the committee, and wait until it is decided
      parameters:
        - $ref: "#/components/parameters/timeout"
      requestBody:
        required: true
        description: The file that `casanova committee sign` has signed, of up to 1 MiB.
        content:
          application/json:
            schema:
              type: object
              required: [format, epoch, epoch_id, next, signatures]
              properties:
                format: {type: string, enum: [casanova-change/1]}
                epoch: {type: integer}
                epoch_id: {$ref: "#/components/schemas/Hash"}
                next: {$ref: "#/components/schemas/Settings"}
                signatures: {$ref: "#/components/schemas/Signatures"}
      responses:
        "200":
          description: It has won.
          content:
            application/json:
              schema: {type: object, required: [next_epoch], properties: {next_epoch: {type: integer}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/epochs:
    get:
      operationId: getEpochs
      summary: How each epoch began
      parameters:
        - {name: from, in: query, schema: {type: integer, minimum: 0, default: 0}, description: The first epoch to list.}
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: Those that this node has reached, ending once their changes pass 1 MiB.
          content:
            application/json:
              schema:
                type: object
                required: [epochs, more]
                properties:
                  more: {type: boolean}
                  epochs:
                    type: array
                    items:
                      type: object
                      required: [epoch, id, first_block]
                      properties:
                        epoch: {type: integer}
                        id: {$ref: "#/components/schemas/Hash"}
                        first_block: {type: integer, format: int64, description: A number for this node's /v1/blocks.}
                        change: {type: string, format: byte, description: The signed change that ended the epoch before.}
                        cut: {$ref: "#/components/schemas/Hash"}
        default: {$ref: "#/components/responses/Error"}
  /v1/health:
    get:
      operationId: getHealth
      summary: 200 if the validator can get requests decided, and 503 with the reason if not
      security: []
      responses:
        "200":
          description: Ready.
          content:
            application/json:
              schema: {type: object, required: [ready], properties: {ready: {type: boolean}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/status:
    get:
      operationId: getStatus
      summary: The validator, its network and its peers
      responses:
        "200":
          description: A snapshot.
          content:
            application/json:
              schema:
                type: object
                required: [name, network, protocol, application, ready, blocks, events, queued, undecided, peers]
                properties:
                  name: {type: string}
                  version: {type: string, description: The validator's build.}
                  network: {$ref: "#/components/schemas/Hash"}
                  protocol: {type: string}
                  application: {type: string}
                  epoch: {type: integer}
                  role: {type: string, enum: [validator, observer, removed]}
                  changing: {type: boolean, description: Requests wait for a new committee.}
                  safe_to_stop: {type: boolean, description: "It has been removed, and holds nothing that the network needs."}
                  ready: {type: boolean}
                  trouble: {type: string}
                  restoring: {type: boolean, description: It signs nothing until every peer has answered.}
                  blocks: {type: integer, format: int64}
                  events: {type: integer, format: int64, description: The length of the stream of decisions.}
                  queued: {type: integer}
                  undecided: {type: integer}
                  peers:
                    type: array
                    items:
                      type: object
                      required: [name, connected, shunned]
                      properties:
                        name: {type: string}
                        connected: {type: boolean}
                        following: {type: boolean, description: "The peer has connected too, and so gets this validator's blocks."}
                        shunned: {type: boolean}
                        trouble: {type: string}
                        throttled:
                          type: string
                          description: Why this peer is slowed down. Any of window, backlog, sponsorship, pace, waste and history, with commas.
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Prometheus metrics
      responses:
        "200":
          description: The text exposition format.
          content:
            text/plain:
              schema: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /openapi.yaml:
    get:
      operationId: getOpenAPI
      summary: This file
      responses:
        "200":
          description: The description of the API.
          content:
            application/yaml:
              schema: {type: object}
        default: {$ref: "#/components/responses/Error"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    timeout:
      name: timeout
      in: query
      description: How long to wait, such as 500ms or 5s, up to 1m.
      schema: {type: string, default: 10s}
    owner:
      name: owner
      in: path
      required: true
      description: The Ed25519 public key that signs the updates.
      schema: {$ref: "#/components/schemas/Hash"}
    recordName:
      name: name
      in: path
      required: true
      description: 1 to 160 bytes of UTF-8 without control characters.
      schema: {type: string, minLength: 1, maxLength: 160}
  responses:
    Value:
      description: The value that won.
      content:
        application/octet-stream:
          schema: {type: string, format: binary}
    Error:
      description: |
        | status | code | meaning |
        |---|---|---|
        | 400 | bad_request, wrong_application | The message names the cause. |
        | 401 | unauthorized | The token is missing or wrong. |
        | 403 | forbidden | The request may come from a web page. |
        | 404 | not_found | The key or index has nothing. |
        | 404, 405 | no_route, bad_method | There is no such route. |
        | 409 | other_change | A rival change of the committee has won. |
        | 410 | foreign_cursor | The cursor is not from this validator's present data. |
        | 413 | too_large | The body is over its limit. |
        | 422 | unknown_dependency | Not taken: it follows a transaction that the validator lacks. |
        | 429 | busy | Not taken: a queue is full. |
        | 503 | unavailable | Not taken: no quorum is in reach, or the node may not sign. |
        | 503, 504 | outcome_unknown | The validator is stopping, or the time ran out. A write may still take effect. |
      headers:
        Retry-After:
          description: Seconds to wait, with 429, 503 and 504.
          schema: {type: integer}
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {$ref: "#/components/schemas/Error"}
              results: {type: array, items: {$ref: "#/components/schemas/Result"}}
  schemas:
    Index: {type: string, minLength: 1, maxLength: 256}
    Hash: {type: string, pattern: "^[0-9a-fA-F]{64}$"}
    Outcome:
      type: string
      enum: [pending, accepted, rejected]
      description: The winner's. Only an accepted transaction takes effect.
    Error:
      type: object
      required: [code, message]
      properties:
        code: {type: string}
        message: {type: string}
    Signatures:
      type: array
      items:
        type: object
        required: [validator, signature]
        properties:
          validator: {type: string}
          signature: {type: string, pattern: "^[0-9a-fA-F]{128}$"}
    Settings:
      type: object
      required: [wire_format, f, max_ballots, validators]
      properties:
        wire_format: {type: integer}
        f: {type: integer, format: int64}
        max_ballots: {type: integer}
        validators:
          type: array
          items:
            type: object
            required: [name, weight, key, address]
            properties:
              name: {type: string}
              weight: {type: integer, format: int64}
              key: {$ref: "#/components/schemas/Hash"}
              address: {type: string}
    RecordVersion:
      type: object
      required: [version, hash, deleted, value]
      properties:
        version: {type: integer, format: int64, description: "It only grows, and skips the numbers of rejected updates."}
        hash: {$ref: "#/components/schemas/Hash"}
        deleted: {type: boolean}
        value: {type: string, format: byte}
    Result:
      type: object
      required: [id, index, state]
      properties:
        id: {$ref: "#/components/schemas/Hash"}
        index: {$ref: "#/components/schemas/Index"}
        state: {type: string, enum: [unseen, undecided, won, lost, recorded, refused]}
        winner: {$ref: "#/components/schemas/Hash"}
        outcome: {$ref: "#/components/schemas/Outcome"}
        error: {$ref: "#/components/schemas/Error"}
    Decision:
      type: object
      required: [index, id, data]
      properties:
        cursor: {type: string}
        index: {$ref: "#/components/schemas/Index"}
        id: {$ref: "#/components/schemas/Hash"}
        data: {type: string, format: byte}
        recorded: {type: boolean, description: Marks a record of attest or conflict-attest. It has no round or outcome.}
        epoch: {type: integer, default: 0, description: That of the committee which decided it.}
        round: {type: integer, description: -1 if it took no vote.}
        outcome: {$ref: "#/components/schemas/Outcome"}
