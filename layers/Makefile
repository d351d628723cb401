# `sam build` runs these from the project's root. Each layer holds a dependency group of the lock.
include Makefile

TARGET = $(ARTIFACTS_DIR)/python

define install_group
	$(UV) export --quiet --frozen --only-group $(1) | $(UV) pip install --quiet --requirements - \
		--target "$(TARGET)" --python-platform x86_64-manylinux_2_34 --python-version 3.13 \
		--only-binary :all:
endef

.PHONY: build-CoreLayer build-DuckDbLayer

build-CoreLayer: | $(UV)
	$(call install_group,layer-core)
	cp -R layers/core/midp "$(TARGET)"
	cd "$(TARGET)/midp" && rm -rf cli local pages report review
	find "$(TARGET)/midp" -name __pycache__ -prune -exec rm -rf {} +

build-DuckDbLayer: | $(UV)
	$(call install_group,layer-duckdb)
