# Every target sets up what it needs, from Python 3.10 or later and a C compiler.

PYTHON ?= python3
OLDEST_PYTHON ?= $(PYTHON)
PEERS_PYTHON ?= .venv-peers/bin/python
export PEERS_PYTHON
export PIP_DISABLE_PIP_VERSION_CHECK := 1

VENV := $(CURDIR)/.venv
BIN := "$(VENV)/bin"
INSTALL := -m pip install --quiet
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
PYTEST := -m pytest -q --numprocesses=auto --maxprocesses=8
KERNEL_TESTS := tests/kernels tests/toeplitz tests/analysis/test_likelihood.py \
	tests/analysis/test_gaps.py tests/estimation
KERNEL_SOURCES := $(shell find tsinv -name '*.pyx' -o -name '*.px[di]' -o -name '*.[ch]')
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all

.PHONY: help demo test test-adapters lint docs bench sanitize packages test-oldest sdist clean
.NOTPARALLEL:
.DELETE_ON_ERROR:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

demo: .venv/tsinv .venv/extra-plot ## Run the main job on real series; plots go to build/demo
	$(BIN)/python examples/demo.py build/demo

test: .venv/tsinv .venv/extra-test ## Run the tests, doctests, documented code and examples
	$(ONE_THREAD) $(BIN)/python $(PYTEST)
	$(ONE_THREAD) TSINV_KERNELS=avx2 $(BIN)/python $(PYTEST) tests/kernels
	$(ONE_THREAD) TSINV_KERNELS=portable $(BIN)/python $(PYTEST) $(KERNEL_TESTS)

test-adapters: .venv/tsinv .venv-adapters/libraries ## Test the adapters against sktime, JAX and PyTensor
	$(ONE_THREAD) .venv-adapters/bin/python -m pytest -q tests/adapters/*.py tsinv/adapters/*.py

lint: .venv/tsinv .venv/extra-lint ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/tsinv .venv/extra-docs ## Build the manual into build/docs
	rm -rf build/docs docs/generated
	$(BIN)/python -m sphinx -W --keep-going -q -b html docs build/docs

bench: .venv/tsinv .venv/extra-plot ## Run the benchmarks into build/benchmarks; ARGS picks a part
	$(BIN)/python -m benchmarks $(ARGS)

ifeq ($(PEERS_PYTHON),.venv-peers/bin/python)
bench: .venv-peers/peers
endif

# The source folder is removed so that the tests can only import the instrumented build.
# libstdc++ is preloaded because ASan must find the C++ exceptions of scipy at its start.
sanitize: .venv/tsinv .venv/extra-test sdist ## Run the kernel tests under ASan and UBSan (Linux, GCC)
	$(call unpack,build/sanitize)
	CC=gcc CFLAGS="-O1 -g -fno-omit-frame-pointer -fno-wrapv $(SANITIZERS)" LDFLAGS="$(SANITIZERS)" \
		$(BIN)/python $(INSTALL) --no-deps --target build/sanitize/site ./build/sanitize
	rm -r build/sanitize/tsinv
	cd build/sanitize && for kernels in "" avx2 portable; do \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=site TSINV_KERNELS=$$kernels \
		$(ONE_THREAD) $(BIN)/python -m pytest -q --capture=sys $(KERNEL_TESTS) || exit 1; \
	done

packages: sdist ## Install the sdist, its wheel and the last commit, each alone, and run the demo
	$(BIN)/python $(PIP_WHEEL) --wheel-dir build/dist build/dist/*.tar.gz
	$(call try_package,build/dist/*.tar.gz)
	$(call try_package,build/dist/*.whl)
	$(call try_package,"git+file://$(CURDIR)")

test-oldest: sdist ## Run the tests on the oldest stated versions; OLDEST_PYTHON is 3.10 or 3.11
	$(call unpack,build/oldest)
	$(OLDEST_PYTHON) -m venv build/oldest/.venv
	cd build/oldest && .venv/bin/python $(INSTALL) -r .ci/oldest.txt --editable ".[test]"
	cd build/oldest && $(ONE_THREAD) .venv/bin/python $(PYTEST)

sdist: .venv/pyvenv.cfg
	rm -rf build/dist
	$(BIN)/python $(INSTALL) build
	$(BIN)/python -m build --sdist --outdir build/dist . > /dev/null

clean: ## Remove the environments and all that was built
	rm -rf .venv .venv-adapters .venv-peers build docs/generated *.egg-info
	find tsinv \( -name '*.so' -o -name '*.pyd' \) -delete

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/tsinv: setup.py setup.cfg pyproject.toml $(KERNEL_SOURCES) | .venv/pyvenv.cfg
	@echo "Installing tsinv and compiling its kernels. This takes a few minutes."
	$(BIN)/python $(INSTALL) --editable .
	touch $@

# An extra is installed from its list, because `pip install .[extra]` compiles the kernels again.
.venv/extra-%: setup.cfg | .venv/pyvenv.cfg
	@$(BIN)/python -c "import configparser; c = configparser.ConfigParser(); c.read('$<'); \
		print(c['options.extras_require']['$*'])" > $@.txt
	$(BIN)/python $(INSTALL) -r $@.txt
	mv $@.txt $@

# These libraries are large and bound the versions of others, so they get their own environment.
# It imports tsinv from this folder, with the kernels that were compiled for .venv.
.venv-adapters/libraries: setup.cfg
	$(PYTHON) -m venv .venv-adapters
	@$(PYTHON) -c "import configparser; c = configparser.ConfigParser(); c.read('$<'); \
		print(c['options']['install_requires'], c['options.extras_require']['adapters'])" > $@.txt
	.venv-adapters/bin/python $(INSTALL) -r $@.txt
	mv $@.txt $@

# One at a time, so that a peer which does not install here is shown as absent.
.venv-peers/peers: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	for peer in $$(grep -v '^#' $<); do $(PEERS_PYTHON) $(INSTALL) "$$peer" || true; done
	touch $@

PIP_WHEEL := -m pip wheel --quiet --no-deps --no-cache-dir

unpack = rm -rf $(1) && mkdir -p $(1) && tar -xzf build/dist/*.tar.gz --strip-components=1 -C $(1)

# The main job must run on the required dependencies alone; only the plots need the extra.
define try_package
rm -rf build/trial && $(PYTHON) -m venv build/trial
build/trial/bin/python $(INSTALL) --no-cache-dir $(1)
cd build/trial && bin/python ../../tests/installed.py
build/trial/bin/python $(INSTALL) matplotlib
cd build/trial && bin/python ../../examples/demo.py plots > demo.txt
endef
