.PHONY: planning-stops planning-following planning-speed

planning-stops: build ## Compare 20 planned cells with 20 random ones on the public scenes in ../shared
	bin/cgmap-sim experiment stops ../shared/scenes/urban-* ../shared/scenes/raytraced-*

planning-speed: ## Time a plan of 20 cells against a cold fit
	go test ./model/plan -run '^$$' -bench TwentyStops -benchtime 20x

planning-following: build ## Compare following the suggestions with lawnmower surveys, into out/following
	bin/cgmap-sim experiment following $(ARGS)

.PHONY: source-study
source-study: ## Compare how far a drone flies to find a hidden source, by the suggestions and by lawnmowers
	go test ./sim/experiment -run '^$$' -bench HiddenSource -benchtime 1x -timeout 60m
