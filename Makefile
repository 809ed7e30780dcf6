# Each feature's targets are in make/*.mk.
export CGO_ENABLED := 0

VERSION  ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
# Padding each function to 32 bytes would add half a megabyte on amd64.
GOBUILD  := go build -trimpath -ldflags '-s -w -funcalign=8 -X main.version=$(VERSION)'
GOLANGCI ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build test race lint clean help

build: ## Build bin/cgmap and bin/cgmap-sim
	$(GOBUILD) -o bin/ ./cmd/cgmap ./cmd/cgmap-sim

test: ## Run the tests; those that need an absent tool or data set are skipped
	go test ./...

race: ## Run the tests under the race detector, which needs a C compiler
	CGO_ENABLED=1 go test -race -short -vet=off ./...

lint: ## Run go vet and golangci-lint
	go vet ./...
	$(GOLANGCI) run ./...

clean: ## Remove what the other targets wrote
	rm -rf bin dist out

help: ## List the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 22

include $(wildcard make/*.mk)
