.PHONY: dist dist-binaries install uninstall install-files

PREFIX ?= /usr/local
NFPM   ?= go run github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2

ARCHITECTURES := arm64 armv7 amd64
MAX_BYTES     := 24000000
# A Debian version starts with a digit. Before the first tag, the number of commits orders the builds.
PACKAGE_VERSION ?= $(or $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/g'),\
	0.0.$(shell git rev-list --count HEAD 2>/dev/null || echo 0))

dist-binaries: ## Build static dist/cgmap-linux-{arm64,armv7,amd64}
	set -e; for arch in $(ARCHITECTURES); do \
		GOOS=linux GOARCH=$${arch%v7} GOARM=7 $(GOBUILD) -o dist/cgmap-linux-$$arch ./cmd/cgmap; \
		[ $$(wc -c <dist/cgmap-linux-$$arch) -le $(MAX_BYTES) ] || { echo "the $$arch binary is over $(MAX_BYTES) bytes" >&2; exit 1; }; \
	done

dist: dist-binaries bin/cgmap ## Build those and their Debian packages
	rm -rf dist/root dist/*.deb
	$(MAKE) install-files DESTDIR=dist/root PREFIX=/usr
	set -e; for arch in $(ARCHITECTURES); do \
		install -m 755 dist/cgmap-linux-$$arch dist/root/usr/bin/cgmap; \
		PACKAGE_ARCH=$$(echo $$arch | sed s/armv7/arm7/) PACKAGE_VERSION=$(strip $(PACKAGE_VERSION)) \
			$(NFPM) package --config configs/package/nfpm.yaml --packager deb --target dist/; \
	done
	rm -rf dist/root

# Under sudo there is seldom a Go on the PATH. What `make build` left is installed then.
bin/cgmap: $(if $(shell command -v go),build)
	@test -x $@ || { echo "run 'make build' first, as a user who has Go" >&2; exit 1; }

# Only under these does systemd find the service, so only they get its user and settings.
SYSTEM_WIDE = $(filter $(abspath $(PREFIX)),/usr /usr/local)
ROOT = $(DESTDIR)$(PREFIX)
DOCS = $(ROOT)/share/doc/cgmap
# The manual links to it.
PRIORS_FILE := model/estimate/internal/scatterer/priors.json
COMPLETIONS := bash:bash-completion/completions/cgmap fish:fish/vendor_completions.d/cgmap.fish
COMPLETIONS += zsh:zsh/$(if $(filter /usr,$(PREFIX)),vendor-completions,site-functions)/_cgmap

install: install-files ## Install both programs, the service and the manual under PREFIX
	install -m 755 bin/cgmap-sim "$(ROOT)/bin/"
	if [ -z "$(DESTDIR)" ] && [ -n "$(SYSTEM_WIDE)" ] && [ "$$(id -u)" = 0 ]; then DPKG_ROOT= configs/package/postinst configure; fi

install-files: bin/cgmap
	install -d "$(ROOT)/bin" "$(ROOT)/lib/systemd/system" "$(ROOT)/lib/udev/rules.d" "$(ROOT)/lib/sysusers.d" "$(DOCS)"
	install -m 755 bin/cgmap "$(ROOT)/bin/"
	umask 022; sed 's|/usr/|$(PREFIX)/|' configs/package/cgmap.service >"$(ROOT)/lib/systemd/system/cgmap.service"
	install -m 644 configs/package/70-cgmap.rules "$(ROOT)/lib/udev/rules.d/"
	install -m 644 configs/package/cgmap.sysusers "$(ROOT)/lib/sysusers.d/cgmap.conf"
	install -m 644 $(wildcard README.md) LICENSE "$(DOCS)/"
	umask 022; cp -R configs docs "$(DOCS)/"
	install -d "$(DOCS)/$(dir $(PRIORS_FILE))"
	install -m 644 $(PRIORS_FILE) "$(DOCS)/$(PRIORS_FILE)"
	set -e; umask 022; for pair in $(COMPLETIONS); do \
		file="$(ROOT)/share/$${pair#*:}"; install -d "$${file%/*}"; bin/cgmap completion $${pair%%:*} >"$$file"; \
	done
	@# Settings that exist are kept.
	if [ ! -e "$(DESTDIR)/etc/cgmap/cgmap.yaml" ] && { [ -n "$(DESTDIR)" ] || { [ -n "$(SYSTEM_WIDE)" ] && [ -w /etc ]; }; }; then \
		install -d "$(DESTDIR)/etc/cgmap" && install -m 644 configs/package/cgmap.yaml "$(DESTDIR)/etc/cgmap/"; \
	fi

uninstall: ## Remove what `make install` put under PREFIX; settings and surveys stay
	rm -f "$(ROOT)/bin/cgmap" "$(ROOT)/bin/cgmap-sim" "$(ROOT)/lib/systemd/system/cgmap.service" \
		"$(ROOT)/lib/udev/rules.d/70-cgmap.rules" "$(ROOT)/lib/sysusers.d/cgmap.conf"
	for pair in $(COMPLETIONS); do rm -f "$(ROOT)/share/$${pair#*:}"; done
	rm -rf "$(DOCS)"
