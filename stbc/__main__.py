"""`python -m stbc` is the `stbc` command."""

from stbc.cli import main

if __name__ == "__main__":
    main()
