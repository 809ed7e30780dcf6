.PHONY: fuzz-files bench-files

FUZZTIME ?= 2m

fuzz-files: ## Fuzz each reader of users' files for FUZZTIME
	set -e; for target in text:NewReader powerlog:Reader footprints:GeoJSON footprints:OSMXML footprints:Overpass footprints:PBF; do \
		go test ./storage/format/$${target%:*} -run '^$$' -fuzz "^Fuzz$${target#*:}\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1x -parallel 1; \
	done

bench-files: ## Measure the time and memory for a log of ten million rows and for a regional extract
	go test ./agent/offline ./storage/format/footprints -p 1 -run '^$$' -bench . -benchtime 1x
