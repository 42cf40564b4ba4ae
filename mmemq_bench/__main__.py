"""`python -m mmemq_bench`."""

from mmemq_bench.cli import main

if __name__ == "__main__":
    main()
