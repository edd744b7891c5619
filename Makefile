# Every target sets up what it needs, in .venv. It takes Python 3.11 or later and a C compiler.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
RUN := "$(BIN)/python"
INSTALL := $(RUN) -m pip install --quiet --no-compile
export PATH := $(BIN):$(PATH)
export OPENBLAS_NUM_THREADS ?= 1
# Packages are installed without bytecode, so each new process would compile NumPy and SciPy again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs bench bench-once validate sanitize packages develop extension
.PHONY: test-clang test-arm test-windows build-macos-arm build-macos-intel check-cf check-climada

demo: extension .venv/demo.done
	$(RUN) examples/demo.py

test: develop
	$(RUN) -m pytest -q -n auto --dist worksteal

lint: .venv/dev.done
	$(RUN) -m ruff check .
	"$(BIN)/cython-lint" $$(find rbfield -name '*.pyx' -o -name '*.pxd')
	$(RUN) -m mypy
	"$(BIN)/lint-imports" --no-cache

docs: develop
	$(RUN) -m sphinx $(SPHINX) -q -W -b html docs docs/_build

# The working tree as it stands. ASV takes further flags, such as ASV="--bench ratios".
bench: develop
	$(RUN) -m asv machine --yes > /dev/null
	$(RUN) -m asv run --python=same --show-stderr $(ASV)

bench-once: develop
	$(RUN) -m asv_benches.once

validate: docs bench-once
	$(RUN) -m pytest -q -n auto --dist worksteal -m long
	$(RUN) -m tests.validate
	$(RUN) -m tests.sweep
	$(RUN) -m tests.chains
	$(RUN) -m tests.bootstraps
	$(RUN) -m tests.ordinary
	$(RUN) -m tests.coverage
	$(RUN) -m tests.checks

# Other programs read rbfield's files: the IOOS checker of the CF conventions, and CLIMADA.
check-cf check-climada: develop
	bash tests/clients/run.sh $(subst check-,,$@)

# In a copy, so that the extensions in place stay fast. TESTS narrows the run.
sanitize: .venv/dev.done
	mkdir -p build/sanitize
	tar -c --exclude='*.so' rbfield tests examples docs setup.py pyproject.toml README.md LICENSE \
		| tar -x -C build/sanitize
	cd build/sanitize && RBFIELD_SANITIZE=1 $(RUN) setup.py -q build_ext --inplace
	cd build/sanitize && ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(RUN) -m pytest -q -n auto --dist worksteal --capture=sys $(TESTS)

# Wheels for other compilers and platforms: see platforms/run.sh.
test-clang test-arm test-windows build-macos-arm build-macos-intel: develop .venv/cross.done
	bash platforms/run.sh $(subst test-,,$(subst build-,,$@))

packages:
	bash tests/packaging/check.sh "$(PYTHON)"

# Compiling and installing the tools go side by side.
develop: .venv/build.done
	@$(MAKE) --no-print-directory -j2 extension .venv/dev.done

extension: .venv/build.done
	$(RUN) setup.py -q build_ext --inplace

.venv/build.done: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) "pip>=25.1"
	$(INSTALL) --group build
	pwd > "$$($(RUN) -c 'import site; print(site.getsitepackages()[0])')/rbfield.pth"
	touch $@

.venv/%.done: .venv/build.done
	$(INSTALL) --group $*
	touch $@
