.PHONY: bench-agent bench-network test-outages test-day

bench-agent: ## Feed the agent 10,000 readings a second while it fits, and measure its memory
	go test ./e2e -run '^$$' -bench TenThousandReadings -benchtime 1x

bench-network: ## Time a rig on one core with 32 transmitters, in a street of access points, and with ten times the maps; takes eight minutes
	go test ./e2e ./agent/refit -p 1 -run '^$$' -bench 'ThirtyTwoTransmitters|StreetOfAccessPoints|TenTimesTheTransmitters' -benchtime 1x -timeout 30m

test-outages: ## Inject 100 faults between a rig and Mosquitto; takes ten minutes
	CGMAP_LONG=1 go test ./e2e -count 1 -timeout 1h -v -run AfterFaults

test-day: ## Play a 24-hour survey at speed, and measure memory, disk and link; takes ten minutes
	CGMAP_LONG=1 go test ./e2e -count 1 -timeout 2h -v -run ALongSurvey
