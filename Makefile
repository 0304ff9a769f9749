GO ?= go
HASSE := bin/hasse
# Extra flags: CHAOS for each `hasse run` of `make chaos`, TESTFLAGS for `go test`.
CHAOS ?=
TESTFLAGS ?=

.PHONY: build chaos test repro bench

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o $(HASSE) ./cmd/hasse

chaos: build
	$(HASSE) run --system gla-alpha --workload gset --nemesis kill,pause,partition --time-limit 30s $(CHAOS)
	$(HASSE) run --system la-delta --workload agreement --nemesis kill,crash,partition --time-limit 20s $(CHAOS)
	$(HASSE) run --workload partition --nodes 4 --tolerate 2 $(CHAOS)

test:
	$(GO) test $(TESTFLAGS) ./...

# Each committed finding must still show its violation, which is exit status 1.
repro: build
	@for finding in results/findings/*.json; do \
		echo "== $$finding"; $(HASSE) replay "$$finding"; test $$? -eq 1 || exit 1; \
	done

bench:
	$(GO) test -p 1 -run '^$$' -bench . -benchtime 1x -timeout 60m ./...
