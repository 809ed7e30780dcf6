.PHONY: experiment scenes

experiment: build ## Reproduce the paper's experiment, into out/experiment; ARGS adds flags
	bin/cgmap-sim experiment paper $(ARGS)

scenes: ## Fit every public scene in ../shared with every method
	go test ./cmd/cgmap -count 1 -timeout 30m -v -run EveryMethodFits -all-scenes

.PHONY: silence-study
silence-study: ## Measure on simulated networks what the upper bounds from a scanner's silence earn
	go test ./sim/experiment -run '^$$' -bench Silence -benchtime 1x

.PHONY: landscape-study
landscape-study: ## Measure on hilly, wooded simulated worlds what the terrain and the trees each earn
	go test ./sim/experiment -run '^$$' -bench Landscape -benchtime 1x

.PHONY: coverage-study
coverage-study: ## Measure on simulated surveys how often the report's 90 % interval holds the true covered share
	go test ./sim/experiment -run '^$$' -bench CoveredShare -benchtime 1x -timeout 30m

.PHONY: sector-study
sector-study: ## Locate the sectors of simulated networks of which nothing is listed
	go test ./sim/experiment -run '^$$' -bench LocatingSectors -benchtime 1x -timeout 60m

.PHONY: swap-study
swap-study: ## Count the swapped sectors that are found in simulated networks, and the sound ones accused
	go test ./sim/experiment -run '^$$' -bench SwappedSectors -benchtime 1x -timeout 60m
