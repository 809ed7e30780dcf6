.PHONY: demo test-dist bench-sim

demo: build ## Run the agent through a simulated network, into out/demo; KEEP=1 keeps its page open
	bin/cgmap-sim demo $(if $(KEEP),--keep-open) $(ARGS)

test-dist: dist ## Test the ARM binaries under qemu-user, and the packages
	CGMAP_DIST=$(CURDIR)/dist go test ./e2e -count 1 -timeout 20m -v -run '^TestDist'

bench-sim: ## Time the ray tracer
	go test ./sim/world -run '^$$' -bench . -cpu 1
