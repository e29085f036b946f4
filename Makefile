# Every target sets up what it needs; see scripts/with-env. Pass options with ARGS='...'.
RUN := bash scripts/with-env

.PHONY: help demo test sanitize lint clean

help:
	@echo 'make demo      run the simulator and the localizer; print the error, save a picture'
	@echo 'make test      run all tests, and list those that were skipped and why'
	@echo 'make sanitize  test the C kernels under AddressSanitizer and UBSan'
	@echo 'make lint      check style with ruff and types with mypy'
	@echo 'make clean     remove the virtual environments, the built kernels and caches'

demo:
	@$(RUN) python -m lipdf_localization.ros.demo $(ARGS)

test:
	@$(RUN) python -m pytest $(ARGS)

sanitize:
	@$(RUN) bash scripts/sanitize $(ARGS)

lint:
	@$(RUN) ruff check .
	@$(RUN) ruff format --check .
	@$(RUN) mypy

clean:
	rm -rf .venv-make-* .hypothesis .mypy_cache .pytest_cache .ruff_cache *.egg-info build
	rm -f lipdf_localization/*/kernels/_loops*.so
