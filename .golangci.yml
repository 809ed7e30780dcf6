version: "2"
run:
  timeout: 10m
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    # The layers: see docs/development.md. Tests may use the bench.
    depguard:
      rules:
        model:
          files: ["**/model/**", "!**/learnpriors/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: cgmap/drivers, desc: the model imports no other layer}
            - {pkg: cgmap/storage, desc: the model imports no other layer}
            - {pkg: cgmap/agent, desc: the model imports no other layer}
            - {pkg: cgmap/sim, desc: estimators never see the truth}
            - {pkg: os, desc: the model does no I/O}
            - {pkg: net, desc: the model does no I/O}
            - {pkg: log, desc: the model does no I/O}
        drivers:
          files: ["**/drivers/**", "!$test"]
          list-mode: lax
          allow: [cgmap/drivers, cgmap/model/units]
          deny:
            - {pkg: cgmap/, desc: drivers import only the model's units}
        storage:
          files: ["**/storage/**", "!$test"]
          list-mode: lax
          allow: [cgmap/storage, cgmap/model]
          deny:
            - {pkg: cgmap/, desc: storage imports only the model}
        onboard:
          files: ["**/agent/**", "**/cmd/cgmap/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: cgmap/sim, desc: nothing of the bench is linked into cgmap}
            - {pkg: github.com/nats-io, desc: nothing of the bench is linked into cgmap}
        sim:
          files: ["**/sim/**", "!**/sim/experiment/**", "!$test"]
          list-mode: lax
          allow: [cgmap/sim, cgmap/model/units, cgmap/model/geo, cgmap/model/buildings, cgmap/model/ground, cgmap/model/site, cgmap/storage/format]
          deny:
            - {pkg: cgmap/, desc: the bench shares only geometry and file formats with the product}
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [cgmap]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
