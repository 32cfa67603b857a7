export CGO_ENABLED := 0

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
LDFLAGS := -X main.buildVersion=$(VERSION)
BINARY := bin/spikelink$(shell go env GOEXE)

GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build install demo test test-race test-arm64 lint lint-scripts accuracy bench reproduce

build:
	go build -ldflags '$(LDFLAGS)' -o $(BINARY) ./cmd/spikelink

install:
	go install -ldflags '$(LDFLAGS)' ./cmd/spikelink

demo: build
	$(BINARY) demo

test:
	go test ./...

RACE ?= ./...
test-race:
	CGO_ENABLED=1 go test -race -timeout=30m $(RACE)

# Needs Debian's qemu-user.
test-arm64:
	GOARCH=arm64 go test -exec qemu-aarch64 ./processor/internal/kernel ./internal/model/packed

lint:
	go vet ./...
	go run $(GOLANGCI_LINT) run --build-tags compose ./...

# Needs flake8, mypy and shellcheck.
lint-scripts:
	flake8 --max-line-length 120 $$(git ls-files '*.py')
	mypy --strict --ignore-missing-imports examples
	shellcheck .ci/run $$(git ls-files '*.sh')

accuracy:
	go test -count=1 -timeout=60m -v ./internal/tests/accuracy -full

# About 40 minutes, and 8 GiB. Pick some with BENCH=Counting.
BENCH ?= Counting|Update|^BenchmarkMemory|LeastMemory|Analyze|Replay|Disk|Latency|Blackrock
bench:
	go test -p=1 -timeout=90m -run='^$$' -bench='$(BENCH)' -benchtime=1x ./processor/... ./internal/tests/system ./internal/tests/endtoend

reproduce: build
	$(BINARY) evaluate --suite paper --out docs/validation --page docs/validation.md

# Needs Debian's eslint and node-typescript. NODE_PATH lets any Node find Debian's modules.
.PHONY: lint-web
lint-web:
	NODE_PATH=/usr/share/nodejs eslint --format unix --max-warnings 0 sinks/web/internal/page/assets
	tsc --project sinks/web/internal/page

# Kills workers, and stops and cuts off NATS nodes. CHAOS_KILLS is for each of three set-ups.
CHAOS_KILLS ?= 200
CHAOS_SEED ?= 1
.PHONY: chaos bench-shards
chaos:
	CHAOS_KILLS=$(CHAOS_KILLS) CHAOS_SEED=$(CHAOS_SEED) go test -count=1 -timeout=90m -v -run 'Chaos|Failover|ForMinutes|LargePlate|AgreeOnRecordings' ./internal/tests/system
	BLOCKED_FOR=1m go test -count=1 -v -run BlockedLog ./internal/tests/endtoend

bench-shards:
	go test -timeout=60m -run '^$$' -bench ShardMemory -benchtime=1x ./internal/tests/system

# Both need the project's git history. add-release saves what a release writes, for later versions to open.
.PHONY: compatibility add-release
compatibility:
	COMPATIBILITY=1 go test -count=1 -timeout=30m -run 'ReleasedGoAPI|AddedSetting' ./internal/tests/system

add-release:
	go test -count=1 -timeout=30m -run AddRelease ./internal/tests/system -add-release $(or $(RELEASE),$(error give its commit or tag as RELEASE))

# Needs a Docker engine and Compose.
.PHONY: test-compose
test-compose:
	images=$$(deploy/base-images.sh) && env $$images go test -tags compose -count=1 -timeout 30m -v ./deploy

# Needs tar and zip. RELEASE_TARGETS=linux/amd64 builds one archive.
RELEASE_TARGETS ?= $(foreach os,linux darwin windows,$(os)/amd64 $(os)/arm64)
.PHONY: release test-release
release:
	GOFLAGS="$$GOFLAGS -trimpath" deploy/release.sh '$(VERSION)' dist $(RELEASE_TARGETS)

# Builds this computer's archive, without -trimpath so that the build cache serves, and runs what it holds.
test-release:
	TEST_RELEASE=1 go test -count=1 -run ReleaseArchive ./internal/tests/endtoend
