"""The whole hostile sweep: python -m tests.sweep [KIND ...]. It fails on any score."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests import hostile, oracles

SAMPLES = 1000


def main():
    print("| kind | cases | refused | largest score |\n| --- | ---: | ---: | ---: |")
    failures = []
    with ProcessPoolExecutor(2) as pool:
        for kind, count in hostile.KINDS.items():
            if sys.argv[1:] and kind.__name__ not in sys.argv[1:]:
                continue
            results = pool.map(partial(hostile.run, kind, size=SAMPLES), range(count))
            worst = [
                (number, description, *oracles.worst(scores))
                for number, (description, scores) in enumerate(results)
                if scores
            ]
            failures += [(kind.__name__, *row) for row in worst if abs(row[-1]) >= oracles.LIMIT]
            largest = max(abs(row[-1]) for row in worst)
            print(
                f"| {kind.__name__} | {count} | {count - len(worst)} | {largest:.1f} |", flush=True
            )
    sys.exit("\n".join(map(str, failures)) or 0)


if __name__ == "__main__":
    main()
