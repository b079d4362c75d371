"""`python -m pipeshed`."""

from pipeshed.cli import main

if __name__ == "__main__":
    main()
