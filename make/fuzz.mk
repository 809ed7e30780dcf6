.PHONY: fuzz

FUZZTIME ?= 2m
FUZZ     ?= .

fuzz: ## Run every fuzz target for FUZZTIME (2m); FUZZ=NMEA picks by name
	@set -e; grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z0-9_]*' . | sort | sed 's|/[^/]*:func | |' | grep -E -- '$(FUZZ)' | \
	while read -r package target; do \
		echo "== $$package $$target"; \
		go test "$$package" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 2s -parallel 1 </dev/null; \
	done
