"""Run the command line as ``python -m zoo.cli``."""

from zoo.cli import main

if __name__ == "__main__":
    main()
