"""`python -m aco_ray` is the `aco-ray` command."""

import sys

from aco_ray.cli import main

if __name__ == "__main__":
    sys.exit(main())
