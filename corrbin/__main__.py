"""Run the command as python -m corrbin."""

from corrbin.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
