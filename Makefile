GO ?= go
HASSE := bin/hasse
BUILD = CGO_ENABLED=0 $(GO) build -trimpath -ldflags '$(LDFLAGS) -X hasse/internal/build.version=$(VERSION)'
# Extra flags: CHAOS for each `hasse run` of `make chaos`, TESTFLAGS for `go test`, SOAK for `hasse soak`,
# MUTANTS for `make mutants`. Without -short, the long tests run too.
CHAOS ?=
TESTFLAGS ?= -short
SOAK ?=
MUTANTS ?=
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo development)
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64

.PHONY: build chaos test soak mutants repro bench dist

build:
	$(BUILD) -o $(HASSE) ./cmd/hasse
ifneq ($(shell $(GO) env GOOS),linux)
	GOOS=linux $(BUILD) -o $(HASSE)-linux-$(shell $(GO) env GOARCH) ./cmd/hasse
endif

chaos: build
	$(HASSE) run --system gla-alpha --workload gset --nemesis kill,power-cut,pause,partition --time-limit 30s $(CHAOS)
	$(HASSE) run --system la-delta --workload agreement --nemesis kill,power-cut,crash,partition --time-limit 20s $(CHAOS)
	$(HASSE) run --workload partition --nodes 4 --tolerate 2 $(CHAOS)

test:
	$(GO) test $(TESTFLAGS) ./...
	$(GO) -C examples test $(TESTFLAGS) ./...

soak: build
	$(HASSE) soak $(SOAK)

mutants:
	$(GO) run ./internal/mutants $(MUTANTS)

# Each committed finding must still show its violation, which is exit status 1.
repro: build
	@for finding in results/findings/*.json; do \
		echo "== $$finding"; $(HASSE) replay "$$finding"; test $$? -eq 1 || exit 1; \
	done

bench:
	$(GO) test -p 1 -run '^$$' -bench . -benchtime 1x -timeout 4h ./...

# $(call release,OS,ARCH,FILE) builds one binary of a release.
release = GOOS=$(1) GOARCH=$(2) $(BUILD) -o $(3) ./cmd/hasse

# $(call notices,OS,ARCH,FOLDER) copies the licences of Go and of the modules in a release, whose containers run Linux.
notices = { echo go $$($(GO) env GOROOT); for os in $(1) linux; do \
		GOOS=$$os GOARCH=$(2) $(GO) list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/hasse; done; } | \
	sort -u | while read -r module dir; do mkdir -p $(3)/$$module && \
		find "$$dir" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'notice*' -o -iname 'copying*' -o -iname 'patents*' \) -exec install -m 644 {} $(3)/$$module \; ; done

dist: $(addprefix dist-,$(PLATFORMS))
	cd dist && $$(command -v sha256sum || echo shasum -a 256) $(patsubst %,hasse-$(VERSION)-%.tar.gz,$(PLATFORMS)) > SHA256SUMS

# Containers run Linux, so a macOS archive also holds the Linux binary, where hasse looks for it.
dist-%: LDFLAGS = -s -w
dist-%: os = $(word 1,$(subst -, ,$*))
dist-%: arch = $(word 2,$(subst -, ,$*))
dist-%: name = hasse-$(VERSION)-$*
dist-%:
	rm -rf dist/$(name) && mkdir -p dist/$(name)
	$(call release,$(os),$(arch),dist/$(name)/hasse)
	$(if $(filter darwin,$(os)),$(call release,linux,$(arch),dist/$(name)/hasse-linux-$(arch)))
	$(call notices,$(os),$(arch),dist/$(name)/notices)
	git ls-files README.md CONTRIBUTING.md LICENSE docs examples results/findings > dist/$(name).files
	tar -cf - -T dist/$(name).files | tar -xf - -C dist/$(name)
	tar -C dist -czf dist/$(name).tar.gz $(name)
	rm -rf dist/$(name) dist/$(name).files
