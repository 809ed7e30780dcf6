ESTIMATOR := ./model/estimate/internal/scatterer
LEARN     := ./model/estimate/internal/learnpriors

.PHONY: accuracy bench-estimator priors

accuracy: build ## Print the accuracy tables of docs/results.md; needs the public data in ../shared
	for task in map unknown locate; do python3 -B ../shared/sites.py $$task bin/cgmap; done
	python3 -B ../shared/score.py bin/cgmap
	go test $(ESTIMATOR) -run Study -v -timeout 60m -studies

bench-estimator: ## Time the default estimator on one core, with and without assembly, and cgmap fit on 10 km square
	go test $(ESTIMATOR) -run '^$$' -bench . -benchtime 1x -cpu 1 -timeout 60m
	go test $(ESTIMATOR) -run '^$$' -bench . -benchtime 1x -cpu 1 -timeout 60m -tags noasm
	go test ./e2e -run '^$$' -bench LargeSite -benchtime 1x -timeout 60m

priors: ## Learn the default estimator's priors from ../shared, and judge them by leaving one site out; takes ten minutes
	mkdir -p out
	python3 -B $(LEARN)/draws.py ../shared >out/draws.json
	go run $(LEARN) -out $(ESTIMATOR)/priors.json -draws out/draws.json $(ARGS)
