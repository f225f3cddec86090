"""The engine beside SCRAM, on a folder of Open-PSA trees such as the Aralia set.

python -m benchmarks.engine FOLDER [PART...] [--shuffle SEED] [--only NAME...]

`whole` compares processor times. `sweeps` and `samples` compare wall-clock times, so need an idle machine.
"""

import argparse
import math
import random
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median

from lxml import etree

from benchmarks.engine_scram import children_seconds, scram
from faultwatch_models import (
    Budget,
    CompiledTree,
    Condition,
    Model,
    Scenario,
    Status,
    assess,
    compile_model,
    load,
    warm_up,
)
from faultwatch_models.analyses.fault_trees.uncertainty import uncertainty

SAMPLES = 100_000
UNSOLVED = "nus9601"
"""Neither program has an exact result for it, so only `bounds` reads it."""
_PEAK_UNIT = 1 if sys.platform == "darwin" else 1024


def tree_of(file: Path, budget: Budget | None = None) -> CompiledTree:
    [tree] = compile_model(load(file), budget=budget).trees.values()
    return tree


def solvable(files: list[Path]) -> list[Path]:
    return [file for file in files if file.stem != UNSOLVED]


def each_call(work: Callable[[], object]) -> float:
    """The median of five runs of at least 20 ms. It is by the wall clock, as SCRAM times its stages."""
    timer, calls = timeit.Timer(work), 1
    while timer.timeit(calls) < 0.02:
        calls *= 4
    return median(timer.repeat(5, calls)) / calls


def whole(files: list[Path], options: argparse.Namespace) -> None:
    """Load, compile and quantify, against all of a SCRAM run that lists no cut set but the single ones."""
    print(f"{'tree':10} {'nodes':>9} {'ours s':>8} {'SCRAM s':>8} {'ratio':>6} {'of limit':>8}")
    ours, theirs, shares = 0.0, 0.0, {}
    for file in solvable(files):
        if not (report := scram(file, "-l 1", options.limit)):
            print(f"{file.stem:10} SCRAM did not finish")
            continue
        start = time.process_time()
        tree = tree_of(file)
        result = tree.quantify()
        seconds, peer = time.process_time() - start, report.processor_seconds
        if not (result.exact and math.isclose(result.probability, report.probability, rel_tol=5e-6)):
            sys.exit(f"{file.stem}: {result.probability}, but SCRAM has {report.probability}")
        ours, theirs, shares[file.stem] = ours + seconds, theirs + peer, seconds / (3 * peer + 0.2)
        figures = f"{seconds:8.3f} {peer:8.3f} {seconds / peer:6.2f} {shares[file.stem]:8.2f}"
        print(f"{file.stem:10} {len(tree.forest.diagram):9} {figures}", flush=True)
    worst = max(shares, key=shares.__getitem__)
    print(f"{len(shares)} trees: {ours:.1f} s against {theirs:.1f} s, ratio {ours / theirs:.2f} (target 0.5)")
    print(f"nearest to 3 x SCRAM + 0.2 s: {worst}, at {shares[worst]:.2f} of it (target 1)")


def sweeps(files: list[Path], options: argparse.Namespace) -> None:
    """Probability and every importance of a compiled tree, against those two times in SCRAM's report."""
    print(f"{'tree':10} {'nodes':>9} {'ours us':>9} {'SCRAM us':>11} {'times':>9}")
    ratios = []
    for file in solvable(files):
        # With an order limit, SCRAM would leave out the importance of most events.
        if not (report := scram(file, "--importance true", options.limit / 4, to_the_end=False)):
            print(f"{file.stem:10} SCRAM did not finish")
            continue
        tree = tree_of(file)
        change = {tree.events[0]: 0.5}

        def quantify(tree: CompiledTree = tree, change: dict[str, float] = change) -> object:
            result = tree.quantify(change)
            return result.birnbaum, result.fussell_vesely, result.raw, result.rrw

        seconds, peer = each_call(quantify), report.seconds["probability"] + report.seconds["importance"]
        ratios.append(peer / seconds)
        figures = f"{seconds * 1e6:9.1f} {peer * 1e6:11.0f} {ratios[-1]:9.0f}"
        print(f"{file.stem:10} {len(tree.forest.diagram):9} {figures}", flush=True)
    print(f"{len(ratios)} trees: {geometric_mean(ratios):.0f} times faster as a geometric mean (target 100)")


def samples(files: list[Path], options: argparse.Namespace) -> None:
    """100,000 samples of baobab1, with each probability a lognormal of error factor 3."""
    root = etree.parse(next(file for file in files if file.stem == "baobab1"))
    for number in list(root.iter("float")):
        deviate = etree.SubElement(number.getparent(), "lognormal-deviate")
        deviate.extend([number, etree.Element("float", value="3"), etree.Element("float", value="0.95")])
    with tempfile.TemporaryDirectory() as folder:
        root.write(file := Path(folder) / "uncertain.xml")
        report = scram(file, f"--uncertainty true --num-trials {SAMPLES} -l 1", 10 * options.limit)
        tree = tree_of(file)
    result, seconds = (
        uncertainty(tree, samples=SAMPLES),
        each_call(lambda: uncertainty(tree, samples=SAMPLES)),
    )
    peer = report.seconds["uncertainty"]
    print(f"mean {result['mean']:.4e} ± {result['standard_error']:.0e}; SCRAM has {report.mean:.4e}")
    print(f"{seconds:.3f} s against {peer:.2f} s: {peer / seconds:.0f} times faster (target 20)")


def bounds(files: list[Path], options: argparse.Namespace) -> None:
    """nus9601, which outgrows the budget. Run this part alone for its memory."""
    start = time.monotonic()
    lower, upper = tree_of(next(file for file in files if file.stem == UNSOLVED)).bounds()
    seconds, peak = time.monotonic() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"nus9601: {lower:.6e} to {upper:.6e}, a width of {(upper - lower) / upper:.2%} of the upper bound")
    print(f"in {seconds:.0f} s and {peak * _PEAK_UNIT / 2**30:.2f} GiB (target 60 s, 4 GiB)")


def service(files: list[Path], options: argparse.Namespace) -> None:
    """A tree of 100 repairable events, such as a service has by the hundred; and the command line's start."""
    rng, names = random.Random(0), [f"e{index}" for index in range(100)]
    shared, own = names[:10], iter(names[10:])
    tiers = {
        f"tier{tier}": {
            "atleast": 2,
            "of": [{"or": [next(own), next(own), z]} for z in rng.sample(shared, 3)],
        }
        for tier in range(15)
    }
    events = {name: {"mtbf": "90d", "mttr": "1h"} for name in names}
    model = Model.model_validate({"events": events, "gates": tiers | {"top": {"or": list(tiers)}}})
    tree, conditions = compile_model(model).trees["top"], dict.fromkeys(names, Condition(Status.UP))
    scenario = Scenario(conditions | {"e20": Condition(Status.DOWN)}, baselines=dict.fromkeys(names, 1e-3))
    compiling = each_call(lambda: compile_model(model))
    print(f"100 events, {len(tree.forest.diagram)} nodes: compiled in {compiling * 1e3:.1f} ms")
    print(f"assessed in {each_call(lambda: assess(tree, scenario).summary()) * 1e3:.3f} ms")
    command = [sys.executable, "-m", "faultwatch", "analyze", "example:mail"]
    before = children_seconds()
    seconds = timeit.repeat(lambda: subprocess.run(command, check=True, capture_output=True), number=1)
    print(f"faultwatch analyze example:mail: {median(seconds):.2f} s (target 1)")
    print(f"its processor time: {(children_seconds() - before) / len(seconds):.2f} s")


PARTS = {part.__name__: part for part in (bounds, whole, sweeps, samples, service)}


def shuffled(file: Path, folder: Path, seed: int) -> Path:
    """The same tree with other names, argument orders and probabilities."""
    rng, root = random.Random(seed), etree.parse(file)
    names = sorted(set(root.xpath("//@name")))
    renamed = dict(zip(names, rng.sample(range(len(names)), len(names)), strict=True))
    for element in list(root.iter(etree.Element)):
        if element.get("name"):
            element.set("name", f"n{renamed[element.get('name')]}")
        if element.tag in ("and", "or", "xor", "atleast", "define-fault-tree"):
            element[:] = rng.sample(list(element), len(element))
        if element.tag == "float":
            element.set("value", repr(float(element.get("value")) * rng.uniform(0.2, 1)))
    root.write(folder / file.name)
    return folder / file.name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--shuffle", type=int, metavar="SEED", help=shuffled.__doc__)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these trees alone")
    parser.add_argument("--limit", type=float, default=80, metavar="SECONDS", help="for one run of SCRAM")
    options = parser.parse_args()
    files = [
        file for file in sorted(options.folder.glob("*.xml")) if file.stem in (options.only or [file.stem])
    ]
    if not files or set(options.parts) - PARTS.keys():
        parser.error(f"give a folder of .xml files, and parts from {', '.join(PARTS)}")
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        if options.shuffle is not None:
            files = [shuffled(file, Path(folder), options.shuffle) for file in files]
        for name in options.parts or PARTS:
            print(f"\n{name}: {PARTS[name].__doc__}")
            PARTS[name](files, options)


if __name__ == "__main__":
    main()
