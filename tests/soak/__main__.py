"""Compare every route, the verifier and brute force on many structured samples.

Run it as ``python -m tests.soak --samples 200000``. It stops at the first disagreement, and prints
the seed and the sample.
"""

import argparse
import time
from collections import Counter

from tests.soak import alternatives_comparisons, comparisons, several_comparisons
from tests.soak.mixes import running


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--everything", action="store_true", help="make all comparisons on all")
    parser.add_argument(
        "--several", action="store_true", help="draw intervals, people, limits and error rates"
    )
    parser.add_argument(
        "--alternatives", action="store_true", help="draw choices among several alternatives"
    )
    parser.add_argument(
        "--mixes", action="store_true", help="mix all options at random, and make every call"
    )
    args = parser.parse_args()
    if args.mixes:
        compare = running.run
    elif args.alternatives:
        compare = alternatives_comparisons.compare
    elif args.several:
        compare = several_comparisons.compare
    else:
        compare = comparisons.compare
    made = Counter()
    for done, seed in enumerate(range(args.first, args.first + args.samples), 1):
        made.update(compare(seed, args.everything))
        if done % 1000 == 0 or done == args.samples:
            tally = ", ".join(f"{name} {count:,}" for name, count in made.items())
            print(f"{done:,} samples agree ({time.process_time():.0f} s): {tally}", flush=True)


if __name__ == "__main__":
    main()
