"""What the review of a plan costs, beside one forecast for each run, which gives the same downtime."""

import json
import time

from benchmarks.forecast import DAY, NOW, milliseconds, situation, tiers
from faultwatch_models.forecast import forecast
from faultwatch_models.forecast.kernels import load_every_kernel
from faultwatch_models.plans import Options, read_plan, review


def rollout(tasks, lanes):
    """Each task patches one server, after the task before it in its lane."""
    listed = {
        f"t{index}": {
            "duration": {"pert": ["10m", "15m", "40m"]},
            "takes_out": [f"s{index % 490}"],
            "after": [f"t{index - lanes}"] if index >= lanes else [],
        }
        for index in range(tasks)
    }
    return read_plan(json.dumps({"tasks": listed})).plan


def main():
    load_every_kernel()
    tree = tiers(500)
    now = situation(tree, down=1, windows=5)
    one = milliseconds(lambda: forecast(tree, now, DAY)) / 1000
    for tasks, lanes, suggest in [
        (4, 4, False),
        (20, 3, False),
        (100, 10, False),
        (4, 4, True),
        (20, 20, True),
    ]:
        began = time.thread_time()
        answer = review(rollout(tasks, lanes), [(tree, now)], NOW, Options(suggest=suggest))
        seconds, runs = time.thread_time() - began, answer["simulation"]["samples"]
        better = answer.get("suggestion")
        detail = (
            f"{better['search']['orders']} orders, exhaustive: {better['search']['exhaustive']}, adds "
            f"{answer['added_downtime_seconds']:.3g} s to {better['added_downtime_seconds']:.3g} s"
            if better
            else f"a forecast for each of {runs} runs: {runs * one:.0f} s"
        )
        print(
            f"{tasks} tasks, {lanes} at a time, on 500 events: {seconds:.2f} s ({detail})", *answer["notes"]
        )


if __name__ == "__main__":
    main()
