# Every target sets up what it needs in .venv. It takes Python 3.11 or later and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
KERNELS := $(wildcard trajrecon/kernels/*.pyx trajrecon/kernels/*.pxi)

.PHONY: demo test check regression bench package setup clean

demo: $(INSTALLED)
	$(BIN)/trajrecon simulate missions/hyper_x/mission.yaml --out out/hyper_x
	$(BIN)/trajrecon run out/hyper_x/mission.yaml --out out/hyper_x/results
	@echo; echo "Table 3: the reconstruction (A), and an onboard solution that is free-inertial from the drop (B)"
	$(BIN)/trajrecon run out/hyper_x/mission.yaml --out out/hyper_x/onboard --quiet --no-report \
		--set 'sensors.gps.withhold=[{start: 0 s}]'
	$(BIN)/trajrecon compare out/hyper_x/results/trajectory_x43a.csv out/hyper_x/onboard/trajectory_x43a.csv \
		--against out/hyper_x/mission.yaml

test: $(INSTALLED)
	$(BIN)/pytest -q -m "not slow" --numprocesses auto --maxprocesses 4 --dist loadscope

check: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Prints our figures beside published ones, for the shipped missions and the cases in ../shared; then the slow tests.
regression: $(INSTALLED)
	status=0; \
	$(BIN)/pytest -q -s tests/cases || status=1; \
	$(BIN)/pytest -q -s -m slow --ignore tests/cases || status=1; \
	exit $$status

bench: $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m compileall -q trajrecon
	$(BIN)/python scripts/bench/all.py

# Builds the sdist, and the wheel from it, into dist/; then tries the wheel as a stranger would, alone and with a plug-in.
package: $(INSTALLED)
	rm -rf dist
	$(BIN)/python -m build --outdir dist .
	PYTHON=$(PYTHON) scripts/try_install.sh dist/*.whl
	WHEEL=$$(ls dist/*.whl) $(BIN)/pytest -q -m slow tests/docs/test_plug_in_guide.py

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml setup.py $(KERNELS)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q trajrecon
	touch $@

clean:
	rm -rf $(VENV) build dist out *.egg-info trajrecon/kernels/*.so
