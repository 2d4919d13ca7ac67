# Keep to what make 3.81 knows, which macOS ships.
PYTHON ?= python3
PORT ?= 5006
BIN := .venv/bin
LOWEST := .venv/lowest

# Between them these use every dependency.
QUICK := tests/test_installed.py tests/cli/test_usage.py tests/cli/test_track.py \
	tests/cli/test_study.py tests/cli/test_workers.py tests/problems/logs \
	tests/problems/scenes/test_files.py tests/moments/lcd/test_lcd_cache.py \
	tests/moments/test_transform.py tests/filters/test_heavy_tails.py \
	tests/analysis/fitting/test_fit.py tests/ui/test_surface.py tests/ui/test_take_home.py \
	tests/ui/pages/test_transform.py tests/filters/compiled/test_lanes.py \
	tests/filters/compiled/test_paths.py

.PHONY: run test test-browser lowest lint docs serve-docs pictures cluster peers always

run: .venv/installed
	$(BIN)/panel serve apps/ --address 127.0.0.1 --port $(PORT) \
		--allow-websocket-origin localhost:$(PORT) --allow-websocket-origin 127.0.0.1:$(PORT)

test: .venv/installed
	$(BIN)/pytest -n 3 --dist loadfile -m "not browser"

# Needs chromium on the PATH.
test-browser: .venv/installed
	$(BIN)/pytest -n 2 -m browser

# Some quick tests, on the lowest versions that pyproject.toml allows.
lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -n 2 --dist loadfile $(QUICK)

lint: .venv/installed
	$(BIN)/pip install --quiet --editable '.[lint]'
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/. A broken link or anchor fails it.
docs: .venv/installed
	$(BIN)/pip install --quiet --editable '.[docs]'
	$(BIN)/mkdocs build --strict

# Browsers don't run the search from a file, so the site needs a server.
serve-docs: docs
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory site 8000

# The manual's pictures and animation. Needs chromium on the PATH.
pictures: .venv/installed
	$(BIN)/pip install --quiet --editable '.[docs]'
	$(BIN)/python -m docs.generate_pictures

# Dask, for --scheduler.
cluster: .venv/installed
	$(BIN)/pip install --quiet --editable '.[cluster]'

# The libraries that exported code is tested in, and that the benchmark compares with.
peers: .venv/installed
	$(BIN)/pip install --quiet --editable '.[peers]'

.venv/installed: pyproject.toml .venv/pyvenv.cfg
	$(BIN)/pip install --editable '.[test,fast,logs]'
	touch $@

$(LOWEST)/installed: pyproject.toml .venv/pyvenv.cfg
	$(BIN)/pip install --quiet 'uv>=0.13,<1'
	$(BIN)/uv venv --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--editable '.[test,fast,logs,cluster]'
	touch $@

OLDEST := $(shell sed -n 's/^requires-python = ">=\([0-9.]*\).*/\1/p' pyproject.toml)
# Prints which Python runs it, or fails if that one is too old. Python 2 can run it too.
IDENTIFY := -c 'import sys; \
	sys.version_info >= tuple(map(int, "$(OLDEST)".split("."))) or sys.exit( \
	"Sigma Explorer needs Python $(OLDEST) or later, but %s is Python %s." \
	% (sys.executable, sys.version.split()[0])); \
	import os; print(os.path.realpath(sys.base_prefix), sys.version_info[:2])'
# Unless the user names a Python, any that .venv already has will do.
WANTED := $(if $(filter file,$(origin PYTHON)),$(BIN)/python,$(PYTHON))

# Keeps a .venv that works and is of the wanted Python, and replaces any other.
.venv/pyvenv.cfg: always
	@{ found=$$($(BIN)/python $(IDENTIFY)) && test "$$found" = "$$($(WANTED) $(IDENTIFY))" \
		&& $(BIN)/pip --version; } >/dev/null 2>&1 && exit; \
	$(PYTHON) $(IDENTIFY) >/dev/null || { \
		echo "Name a Python $(OLDEST) or later, as in: make run PYTHON=python3.12" >&2; exit 1; }; \
	echo "Making a new .venv with $(PYTHON)"; \
	$(PYTHON) -m venv --clear .venv
