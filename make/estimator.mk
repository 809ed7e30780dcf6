ESTIMATOR := ./model/estimate/internal/scatterer

.PHONY: accuracy bench-estimator

accuracy: build ## Print the tables of docs/accuracy.md; needs the public scenes in ../shared
	python3 -B ../shared/score.py bin/cgmap
	go test $(ESTIMATOR) -run Study -v -timeout 60m -studies

bench-estimator: ## Time the default estimator on one core, with and without gonum's assembly
	go test $(ESTIMATOR) -run '^$$' -bench . -benchtime 1x -cpu 1 -timeout 60m
	go test $(ESTIMATOR) -run '^$$' -bench . -benchtime 1x -cpu 1 -timeout 60m -tags noasm
