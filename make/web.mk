.PHONY: lint-page bench-page

PAGE_TOOLS := .ci/page/node_modules

$(PAGE_TOOLS): .ci/page/package.json
	cd .ci/page && npm install --no-package-lock --ignore-scripts --no-audit --no-fund
	touch $@

lint-page: $(PAGE_TOOLS) ## Lint and type-check the live page's scripts, which needs Node.js 20.19 or later
	$(PAGE_TOOLS)/.bin/eslint --config .ci/page/eslint.config.js --max-warnings 0 agent/web/page
	$(PAGE_TOOLS)/.bin/tsc --project .ci/page

bench-page: ## Time a cell's way to the collector's page, and a page of 400 × 400 cells
	go test ./e2e ./agent/web -p 1 -run '^$$' -bench 'Page' -benchtime 1x -timeout 20m
