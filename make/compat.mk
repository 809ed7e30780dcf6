.PHONY: check-api record-release

check-api: ## Compare the exported Go API with that of each release
	compat/check-api

record-release: build ## Record this commit in compat/releases, as a release that later ones must honour
	git diff --quiet HEAD
	CGMAP_BIN=$(CURDIR)/bin CGMAP_REQUIRE_TOOLS=1 go test ./e2e -count 1 -run TestRecordRelease -record-release $$(git rev-parse --short HEAD)
