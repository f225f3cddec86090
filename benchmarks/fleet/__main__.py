"""Runs the first release and the checkout on one workload, one after the other, and compares them.

Above 1,000 trees, the checkout is compared with itself at 1,000. On a busy machine, only the processor times
and the memory mean anything.
"""

import argparse
import json
import resource
import signal
import tempfile
from pathlib import Path

from benchmarks.fleet import release, report, targets
from benchmarks.fleet.profiling import PY_SPY
from benchmarks.fleet.run import PARTS, Run
from benchmarks.fleet.workload import MIN_TREES, Workload
from benchmarks.serving import CHECKOUT, Served
from faultwatch_models.forecast.kernels import load_every_kernel

FLEET = 1000


def parse(arguments):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    add = parser.add_argument
    add("--trees", type=int, default=FLEET)
    add("--probes", type=int, help="default: two for each tree, and at most 2,000")
    add("--seconds", type=float, help="of steady load; default: 30, or 15 below 1,000 trees")
    add(
        "--parts",
        type=lambda text: text.split(","),
        help=f"some of {','.join(PARTS)}; default: all but idle and, up to 1,000 trees, refresh, "
        "which waits up to five minutes for a refresh of the rates",
    )
    add(
        "--release",
        type=Path,
        metavar="PATH",
        help=f"the faultwatch of {release.COMMIT}; default: install it",
    )
    add("--no-release", action="store_true", help="run the checkout alone")
    add("--json", type=Path, metavar="FILE", help="write the rows here too")
    add("--profile", type=Path, metavar="DIR", help="write py-spy's stacks of each phase here")
    options = parser.parse_args(arguments)
    left_out = {"idle"} if options.trees > FLEET else {"idle", "refresh"}
    options.parts = options.parts or [part for part in PARTS if part not in left_out]
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]!r}; the parts are {', '.join(PARTS)}")
    if options.trees < MIN_TREES:
        parser.error(f"--trees must be at least {MIN_TREES}")
    if options.seconds is not None and options.seconds < 1:
        parser.error("--seconds must be at least 1")
    if options.release and not options.release.is_file():
        parser.error(f"--release: there is no file {options.release}")
    if options.profile and not PY_SPY:
        parser.error("--profile needs py-spy")
    return options


def measured(name, command, trees, address, options):
    workload = Workload(trees, min(2 * trees, 2 * FLEET) if options.probes is None else options.probes)
    with tempfile.TemporaryDirectory() as folder:
        served = Served(folder, command, ["--config", "config.json", "--log-level", "error"])
        config = {"collectors": targets.collectors(workload.probed, address)}
        (served.folder / "config.json").write_text(json.dumps(config))
        for model, written in workload.models.items():
            served.add(model, written)
        run = Run(name, served, workload, options)
        try:
            run.measure(has_features=name != release.COMMIT)
        finally:
            served.stop()
    return run


def main(arguments=None):
    options = parse(arguments)
    if options.profile:
        options.profile.mkdir(parents=True, exist_ok=True)
    # All probes may be under way at once.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    if options.trees >= FLEET:
        # Or the first service after an install would be timed compiling them.
        load_every_kernel()
    base, base_title, target = None, release.COMMIT, "to_release"
    with targets.probed_server() as address:
        # So that the service is stopped too.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if options.trees > FLEET:
            base_title, target = f"{FLEET:,} trees", "growth"
            base = measured("checkout", CHECKOUT, FLEET, address, options)
        elif not options.no_release:
            program = (options.release or release.installed()).absolute()
            base = measured(release.COMMIT, [program], options.trees, address, options)
        run = measured("checkout", CHECKOUT, options.trees, address, options)
    rows = report.compare(base, run, target)
    print(report.table(rows, base_title, f"Checkout, {options.trees:,} trees"))
    if options.json:
        result = {"trees": options.trees, "base": base_title, "rows": [row._asdict() for row in rows]}
        options.json.write_text(json.dumps(result, indent=1))


if __name__ == "__main__":
    main()
