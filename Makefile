PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS ?= frames orbits glints periods motions colours real_periods ranging real_ranging inversion causes rough real_attitude \
	shadows spin any_shape real_spin tracking controlled workflow tonight survey growth compiling
TESS_MESH ?= ../shared/real/shapes/tess.obj
CENTAUR := photometry/satellite-4983_R-B.txt orbits/6797.tle
IRIDIUM := photometry/satellite-1696_INACT.txt orbits/24870.tle
# The tests and benchmarks bring their own parallelism.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

.PHONY: demo env check test test-quick test-kernels lint browser benchmark docs figures site resources

demo: env
	$(BIN)/glintpipe run .

env: .venv/runtime

.venv/runtime: envs/requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement envs/requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	@# Where Python may not write bytecode, as in many containers, every job would compile the package anew.
	$(BIN)/python -m compileall -q src
	touch $@

.venv/development: .venv/runtime envs/development.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement envs/development.txt
	touch $@

# The report's tests drive Chromium. Where it cannot be installed they are skipped, except in CI.
browser:
	@{ command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null \
		|| { [ "$$(id -u)" = 0 ] && apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq chromium >/dev/null; } \
		|| echo "Chromium was not found, so the report's browser tests will be skipped."

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/lint-imports
	$(BIN)/mypy

# For daily work: the tests that need no compiled kernels, no long fit and no run of Snakemake.
QUICK_TESTS := $(addprefix tests/,campaign data geometry inference inputs/orbits inputs/photometry inputs/tables inputs/time plots \
	report released/test_promises.py stages/rates stages/verdict stages/spin_history stages/test_night_jobs.py)

check: .venv/development
	$(MAKE) --no-print-directory --jobs 2 --output-sync lint test-quick

test-quick: .venv/development
	$(ONE_THREAD) $(BIN)/pytest --quiet $(QUICK_TESTS) --ignore tests/inference/test_joint_fit.py

# These come first and alone, or every worker would compile the kernels for itself.
test-kernels: .venv/development
	$(ONE_THREAD) $(BIN)/pytest --quiet tests/kernels

test:
	$(MAKE) --no-print-directory --jobs 2 --output-sync browser lint site test-kernels
	$(ONE_THREAD) $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder \
		--ignore tests/kernels

benchmark: $(BENCHMARKS:%=benchmark-%)

benchmark-shadows: ARGUMENTS ?= $(TESS_MESH)
benchmark-real_spin: ARGUMENTS ?= $(addprefix ../shared/real-spinners/,centaur.txt centaur.tle topex.phV) $(addprefix ../shared/real/,$(IRIDIUM))
benchmark-real_periods: ARGUMENTS ?= ../shared/real ../shared/real-shadow/photometry
benchmark-real_ranging: ARGUMENTS ?= ../shared/real-shadow ../shared/real
benchmark-real_attitude: ARGUMENTS ?= $(addprefix ../shared/real/,photometry/result_22076_* $(CENTAUR))
benchmark-controlled: ARGUMENTS ?= ../shared/simulated/controlled ../shared/real-starlink
benchmark-%: .venv/development
	$(ONE_THREAD) $(BIN)/python -m benchmarks.$* $(ARGUMENTS)

# The references that are written from the code.
docs: .venv/development
	$(BIN)/python -m docs.references

# The manual's figures are the demo's.
FIGURES := $(addprefix stage/,2024-09-13/glints 2024-09-13/period cone_peaks) \
	$(addprefix tumbler/,2024-09-10/lightcurve 2024-09-10/attitude_fit 2024-09-10/track body) \
	cubesat/2024-09-10/colours debris/sky_map relay/pointing unknown/2024-09-20/shadow_fades

figures: demo
	cp $(FIGURES:%=results/%.png) docs/figures

# The manual, as pages that need no network. A broken link fails the build.
site: .venv/development
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --builder html --conf-dir docs . site
	@echo "The manual starts at site/docs/index.html."

# The demo's inputs.
resources: env
	rm -rf resources/photometry resources/truth.json
	$(BIN)/glintpipe simulate resources
	rm resources/config.yaml
