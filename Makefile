# The everyday commands. CONTRIBUTING.md says more.

# RELEASED is the first release, whose interface and stored state must keep working.
RELEASED := 6ce1f31
BIN := $(CURDIR)/bin
export PATH := $(BIN):$(PATH)

LINTER := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
APIDIFF := golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
# Without optimisation, programs that run only briefly take less time in all.
QUICKLY := -gcflags='all=-N -l -dwarf=false' -ldflags='-s -w'

RACED := ./daemon/cmd/riffle $(addprefix ./daemon/internal/,alert fleet report service) $(addprefix ./sources/,exec file journald otlp stdin syslog)
# These run on one goroutine, or only start other programs, and are slow under the race detector.
NOT_RACED := Docs|Schemas|Scripts|Storm|Histories|Multiline|SilentFile|Shortcut|EqualsCheck|UntidyLogs|ClockIsOff|^TestWithOneLog|^TestAFullWorker

.PHONY: build test race lint cross api fuzz bench profile packages clean

build:
	go build -o bin/riffle ./daemon/cmd/riffle

test: bin/riffle-v1
	go test ./...

race: bin/riffle-v1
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
api: bin/apidiff bin/_released/go.mod
	cd bin/_released && ../apidiff -m -w ../released.api riffle
	bin/apidiff -m -incompatible bin/released.api riffle >bin/breaks 2>bin/apidiff.log || { cat bin/apidiff.log; exit 1; }
	! grep . bin/breaks

FUZZTIME := 30s
fuzz:
	grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' daemon sources spec engine | while IFS=': ' read -r file _ name; do \
		go test "./$${file%/*}" -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x || exit 1; \
	done

bench:
	go run ./daemon/internal/bench

# The compiler is guided by this profile. Make it anew after a change to matching or judging.
profile:
	go run ./daemon/internal/bench -profile daemon/cmd/riffle/default.pgo

packages:
	systemd/package.sh

clean:
	rm -rf bin dist

bin/_released/go.mod:
	mkdir -p bin/_released
	git cat-file -e $(RELEASED) || git fetch --quiet --unshallow
	git archive $(RELEASED) | tar -x -C bin/_released

bin/riffle-v1: bin/_released/go.mod
	cd bin/_released && go build -buildvcs=false -o ../riffle-v1 ./daemon/cmd/riffle

bin/golangci-lint:
	GOBIN=$(BIN) go install $(QUICKLY) $(LINTER)

bin/apidiff:
	GOBIN=$(BIN) go install $(QUICKLY) $(APIDIFF)
