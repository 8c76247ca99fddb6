# The everyday commands. CONTRIBUTING.md says more.

# The releases, whose interfaces and stored state must keep working, and their commits.
RELEASES := v1 v2
COMMIT_v1 := 6ce1f31
COMMIT_v2 := 220c095
RELEASED_SOURCES := $(RELEASES:%=bin/_released-%/go.mod)
RELEASED_PROGRAMS := $(RELEASES:%=bin/riffle-%)
BIN := $(CURDIR)/bin

LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
APIDIFF := golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
# Without optimisation, programs that run only briefly take less time in all.
QUICKLY := -gcflags='all=-N -l -dwarf=false' -ldflags='-s -w'

RACED := ./daemon/cmd/riffle $(addprefix ./daemon/internal/,output/... fleet/... service/...) $(addprefix ./sources/,exec file journald otlp stdin syslog)
# These run on one goroutine, or only start other programs, and are slow under the race detector.
NOT_RACED := Docs|Storm|Histories|Multiline|SilentFile|Shortcut|EqualsCheck|UntidyLogs|ClockIsOff|OnJobs|LoneBuffer|^TestWithOneLog|^TestAFullWorker

.PHONY: build releases test race lint cross api interop fuzz bench profile packages clean

build:
	go build -o bin/riffle ./daemon/cmd/riffle

releases: $(RELEASED_PROGRAMS)

test: releases
	go test ./...

race: releases
	go test -race $(QUICKLY) -parallel 4 -skip '$(NOT_RACED)' $(RACED)

lint: bin/golangci-lint
	@files=$$(gofmt -l daemon sources spec engine configs) && test -z "$$files" || { echo "gofmt would change: $$files"; exit 1; }
	go build ./...
	go vet ./...
	bin/golangci-lint run ./...

cross:
	for target in linux/arm64 darwin/arm64 windows/amd64; do \
		CGO_ENABLED=0 GOOS=$${target%/*} GOARCH=$${target#*/} go build $(QUICKLY) ./... || exit 1; \
	done

# apidiff exits with 0 whatever it finds, and names every internal package on standard error.
api: bin/apidiff $(RELEASED_SOURCES)
	for release in $(RELEASES); do \
		(cd bin/_released-$$release && ../apidiff -m -w ../$$release.api riffle) || exit 1; \
		bin/apidiff -m -incompatible bin/$$release.api riffle >bin/$$release.breaks 2>bin/apidiff.log || { cat bin/apidiff.log; exit 1; }; \
	done
	! grep . $(RELEASES:%=bin/%.breaks)

# The Collector is a large build, so it has a module of its own, which ./... leaves out.
INTEROP := sources/otlp/interop
interop: build
	cd $(INTEROP) && go build $(QUICKLY) -o $(BIN)/otelcol ./collector
	cd $(INTEROP)/node && npm ci --ignore-scripts --no-audit --no-fund
	cd $(INTEROP) && go test -count 1 -parallel 4 -v .

FUZZTIME := 30s
fuzz:
	grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' daemon sources spec engine | while IFS=': ' read -r file _ name; do \
		go test "./$${file%/*}" -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x || exit 1; \
	done

bench:
	go run ./daemon/internal/devtools/bench

# The compiler is guided by this profile. Make it anew after a change to matching or judging.
profile:
	go run ./daemon/internal/devtools/bench -profile daemon/cmd/riffle/default.pgo

packages:
	systemd/package.sh

clean:
	rm -rf bin dist

$(RELEASED_SOURCES): bin/_released-%/go.mod:
	mkdir -p $(@D)
	git cat-file -e $(COMMIT_$*) || git fetch --quiet --unshallow
	git archive $(COMMIT_$*) | tar -x -C $(@D)

$(RELEASED_PROGRAMS): bin/riffle-%: bin/_released-%/go.mod
	cd $(<D) && go build -buildvcs=false -o ../$(@F) ./daemon/cmd/riffle

bin/golangci-lint:
	GOBIN=$(BIN) go install $(QUICKLY) $(LINTER)

bin/apidiff:
	GOBIN=$(BIN) go install $(QUICKLY) $(APIDIFF)
