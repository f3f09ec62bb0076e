"""``python -m strucchg`` is the ``strucchg`` command."""

from strucchg.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
