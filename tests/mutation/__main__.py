"""python -m tests.mutation: what share of faults in the example firmware do the checks catch?"""

import argparse
import tempfile
from collections import Counter
from itertools import islice

from tests.mutation.host import Build
from tests.mutation.mutants import LOGIC, draw
from tests.mutation.trial import on_a_bare_port, on_the_rig, trials


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", choices=["practice", "held-out"])
    parser.add_argument("--count", type=int, help="so many mutants, if not all")
    parser.add_argument("--seed", type=int, default=0, help="decides their order")
    parser.add_argument("--bare", action="store_true", help="check without the rig")
    parser.add_argument("--file", nargs="+", default=LOGIC, help="the files to mutate")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these mutants")
    options = parser.parse_args()
    mutants = draw(options.half, options.seed, options.file)
    mutants = [mutant for mutant in mutants if not options.only or mutant.name in options.only]
    suite, outcomes = on_a_bare_port if options.bare else on_the_rig, Counter()
    with tempfile.TemporaryDirectory() as folder:
        for verdict in islice(trials(Build(folder), mutants, suite), options.count):
            outcomes[verdict.outcome] += 1
            mutant = verdict.mutant
            place = f"{mutant.file}:{mutant.line}"
            fields = verdict.outcome, verdict.check, mutant.name, mutant.kind, place
            print(*fields, mutant.before, mutant.after, sep="\t", flush=True)
    caught = outcomes.total() - outcomes["survived"]
    print(f"caught {caught} of {outcomes.total()}: {dict(outcomes)}")


main()
