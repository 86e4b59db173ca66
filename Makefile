SHELL := bash
GOAL ?= bed
WORLD ?= two-bedroom
SEED ?= 0
OUT ?= out/demo

.PHONY: demo test setup clean

demo: setup  ## One search in the simulator, through the ROS graph
	@source env.sh && exec objnav demo --ros --goal "$(GOAL)" --home "$(WORLD)" --seed "$(SEED)" --out "$(OUT)"

test: setup  ## All checks
	source env.sh && ruff check . && ruff format --check . && python -m mypy && python -m pytest

setup:  ## Install what is missing; safe to run again
	@ros2_ws/setup/setup.sh

clean:  ## Remove the venv and the build, and keep the cache
	rm -rf .venv ros2_ws/build ros2_ws/install ros2_ws/log
