.PHONY: bench-drivers

bench-drivers: ## Measure the share of a core that rtltcp takes at 2.4 MS/s
	go test ./drivers -run '^$$' -bench . -benchtime 20x
