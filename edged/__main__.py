"""`python -m edged`, the same as the `edged` command."""

from edged.cli.main import main

if __name__ == "__main__":
    main()
