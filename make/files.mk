.PHONY: bench-files

bench-files: ## Measure the time and memory for a log of ten million rows and for a regional extract
	go test ./agent/offline ./storage/format/footprints -p 1 -run '^$$' -bench . -benchtime 1x
