.PHONY: crashes joint fleet

crashes: ## Kill the agent 200 times, harm its disk 200 times, and open 2,000 damaged files
	go test ./e2e -count 1 -timeout 1h -v -run 'TestKills|TestFaultsOfTheDisk' -crashes 200
	go test ./storage/store -count 1 -timeout 1h -v -run TestDamageIs -damage 2000

joint: ## Survey eight simulated worlds with three rigs and a collector
	go test ./e2e -count 1 -timeout 1h -v -run TestThreeRigs -joint-worlds 8

fleet: ## Run 100 rigs and two collectors, on Mosquitto and on a NATS cluster that loses a node
	go test ./e2e -count 1 -timeout 1h -v -run TestAFleet -fleet-surveys 10 -fleet-rigs 10 -fleet-time 60s
