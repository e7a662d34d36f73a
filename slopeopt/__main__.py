"""``python -m slopeopt``."""

from slopeopt.cli import main

if __name__ == "__main__":
    main()
