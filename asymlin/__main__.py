"""`python -m asymlin` is the `asymlin` command."""

from .cli import main

if __name__ == "__main__":
    main()
