.PHONY: bench-drivers same-cells unplugs

bench-drivers: ## Measure the share of a core that rtltcp takes at 2.4 MS/s
	go test ./drivers -run '^$$' -bench . -benchtime 20x

same-cells: ## Drive one route through every emulated instrument, and compare the cells
	go test ./e2e -count 1 -v -run EveryDriver -every-model

unplugs: ## Unplug the sensor and the receiver 100 times each under the real agent
	go test ./e2e -count 1 -v -timeout 30m -run Unplugging -unplugs 100
