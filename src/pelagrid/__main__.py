"""`python -m pelagrid` is the `pelagrid` command."""

from pelagrid.cli import main

if __name__ == "__main__":
    main()
