.PHONY: build dist test test-race test-browser test-dist prove compat compat-renew lint lint-python verify fuzz mutants bench-peer

# A count, since go test can report its own deadline as a failure.
FUZZTIME ?= 300000x
DURATION ?= 20s
# Plain assignments, so that a stray variable of the environment cannot name a release.
VERSION = $(shell test -e .git && git describe --tags --always --dirty)
PLATFORMS =
VENV ?= $(HOME)/.cache/casanova/python-lint

PYTHON_EXAMPLE = checker/conform/python
BROWSER_TEST = checker/report/browser
BENCH_PEER = checker/bench/peer

build:
	go build -o casanova ./cmd/casanova

# Archives and SHA256SUMS in dist/. PLATFORMS may name fewer than all, such as linux/amd64.
dist:
	go run ./cmd/dist -version "$(VERSION)" -platforms "$(PLATFORMS)"

# Fetches TLC if it is not cached, and fails if it cannot be had.
test:
	go test -timeout 30m ./...

# Needs a C compiler.
test-race:
	go test -race -timeout 30m -skip '^TestVirtual' ./impl/internal/... ./impl/node ./impl/certified ./impl/examples/...

# Needs chromium on PATH, or CHROMIUM set to its path.
test-browser:
	go -C $(BROWSER_TEST) test -tags browser -count=1 .

# Needs Coq 8.16. FLAGS may add -seed and -runs, for other simulated runs.
prove:
	go test -tags coq -count=1 -timeout 60m -v ./checker/proof $(FLAGS)

# Needs systemd-analyze, and promtool on PATH or PROMTOOL set to its path.
test-dist:
	checker/deploy/check.sh

# Holds the exported names, flags, routes and stored samples of the last release.
compat:
	go run ./checker/compat

# At a release, makes this tree's the ones to hold. It refuses to forget a broken promise.
compat-renew: compat
	go run ./checker/compat -renew

lint: lint-python
	@unformatted=$$(gofmt -l .); if [ -n "$$unformatted" ]; then echo "gofmt would change:"; echo "$$unformatted"; exit 1; fi
	staticcheck=$$(go tool -n staticcheck) && for module in . $(BROWSER_TEST) $(BENCH_PEER); do \
		(cd $$module && go vet -tags browser,coq ./... && $$staticcheck -tags browser,coq ./...) || exit 1; done

lint-python:
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $(PYTHON_EXAMPLE)/requirements-lint.txt
	cd $(PYTHON_EXAMPLE) && $(VENV)/bin/ruff check . && $(VENV)/bin/ruff format --check . && $(VENV)/bin/mypy

# Left behind if TLC rejects it. The validator v3 is the one that runs as twins.
CLUSTER_DAG = casanova-failures/cluster.dag.jsonl

# The long campaigns.
verify: build fuzz test-race mutants
	$(MAKE) prove FLAGS="-seed 1000 -runs 300"
	go test ./impl/internal/engine -timeout 60m -run 'Storm|ThirtyTwo|LosingData' -seeds 80
	go test ./checker/internal/epochs -timeout 60m -runs 10000
	./casanova check --seed 2 --schedules 100000 --validators 4
	./casanova check --seed 2 --schedules 100000
	./casanova check --seed 2 --schedules 20000 --protocol attest
	./casanova check --seed 2 --schedules 20000 --protocol conflict-attest --validators 4
	./casanova check --seed 2 --schedules 20000 --protocol conflict-exclude --validators 4
	./casanova check --cluster --duration 10m --seed 2
	./casanova check --cluster --app records --duration 3m
	go test -count=1 ./checker/cluster -run Outlives -pause 2s
	./casanova tlc --deep
	mkdir -p $(dir $(CLUSTER_DAG))
	./casanova check --cluster --duration 3m --seed 3 --save-dag $(CLUSTER_DAG)
	test "$$(grep -c '"block"' $(CLUSTER_DAG))" -ge 10000 || { echo "$(CLUSTER_DAG) has under 10,000 blocks"; exit 1; }
	timeout 10m ./casanova tlc --trace $(CLUSTER_DAG) --faulty v3 --json
	rm $(CLUSTER_DAG)

FUZZ_TARGETS = traces:FuzzRead impl/internal/wire:FuzzBlock impl/internal/signed:FuzzSignedBlock \
	impl/internal/peer:FuzzFrames impl/internal/epoch:FuzzChange impl/app/ledger:FuzzPayment impl/node:FuzzGenesis \
	impl/certified:FuzzCertificate impl/app/records:FuzzUpdate

fuzz:
	for target in $(FUZZ_TARGETS); do \
		go test ./$${target%:*} -run '^$$' -fuzz "^$${target#*:}$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 50x || exit 1; done

mutants:
	go run ./checker/mutants

# FLAGS may add -rounds, -rates, -outstanding and -plot.
bench-peer: build
	@go -C $(BENCH_PEER) run . -casanova "$(CURDIR)/casanova" -duration $(DURATION) $(FLAGS)
