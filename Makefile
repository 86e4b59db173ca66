SHELL := bash
GOAL ?= bed
WORLD ?= two-bedroom
SEED ?= 5
OUT ?= out/demo

.PHONY: demo check test setup robot models clean

demo:  ## One search in the simulator, through the ROS graph. LIVE=1 serves the page instead
	@ros2_ws/setup/setup.sh demo
	@source env.sh && exec objnav demo $(if $(filter-out 0,$(LIVE)),--live,--ros) \
		--goal "$(GOAL)" --home "$(WORLD)" --seed "$(SEED)" --out "$(OUT)"

LINT = source env.sh && ruff check . && ruff format --check . && lint-imports --no-logo && python -m mypy
PYTEST = source env.sh && python -m pytest
JOBS ?= 2

check: setup  ## The linters, and the tests that are not slow
	$(LINT)
	$(PYTEST) --numprocesses $(JOBS) --dist worksteal -m "not slow"

test: setup  ## The linters, and all tests
	$(LINT)
	$(PYTEST) --numprocesses $(JOBS) --dist worksteal -m "not alone"
	$(PYTEST) -m alone

setup:  ## Install everything, with the development tools; safe to run again
	@ros2_ws/setup/setup.sh

robot:  ## Install only what a robot needs, and remove the rest. GPU=1 for CUDA
	@ros2_ws/setup/setup.sh robot

models:  ## Export those of MODELS that are missing, and leave the venv as it is
	@ros2_ws/setup/setup.sh models

clean:  ## Remove the venv and the build, and keep the cache
	rm -rf .venv .export ros2_ws/build ros2_ws/install ros2_ws/log
