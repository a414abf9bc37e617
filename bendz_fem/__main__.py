"""`python -m bendz_fem` is the `bendz` command."""

from bendz_fem.cli.main import main

if __name__ == "__main__":
    main()
