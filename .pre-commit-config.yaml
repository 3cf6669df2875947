# The hooks run the tools of the project's own environment, so they agree with .ci/run.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: python scripts/launch.py dev ruff check --fix
        language: python
        types_or: [python, pyi]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: python scripts/launch.py dev ruff format
        language: python
        types_or: [python, pyi]
        require_serial: true
      - id: cython-lint
        name: cython-lint
        entry: python scripts/launch.py dev cython-lint
        language: python
        types: [cython]
        require_serial: true
      - id: mypy
        name: mypy
        entry: python scripts/launch.py dev mypy
        language: python
        files: ^corrbin/.*\.pyi?$
        pass_filenames: false
      - id: workflows
        name: GitHub workflows against their schema
        entry: python scripts/launch.py dev check-jsonschema --builtin-schema vendor.github-workflows
        language: python
        files: ^\.github/workflows/
        require_serial: true
