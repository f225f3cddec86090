"""Times the kinds of analysis beyond fault trees, once compiled: python -m benchmarks.methods"""

import warnings
from collections.abc import Callable
from statistics import median
from time import process_time

import numpy as np
from scipy import optimize, stats

from faultwatch_models import Model, Scenario, compile_model, load, warm_up
from faultwatch_models.analyses import other_analyses
from faultwatch_models.engine.networks.network import CompiledNetwork


def report(label: str, work: Callable[[], object], runs: int = 101) -> None:
    """The median processor time, which other work on the machine hardly changes."""
    times = []
    for _ in range(runs + 1):
        began = process_time()
        work()
        times.append(process_time() - began)
    print(f"{label:<72}{1000 * median(times[1:]):9.2f} ms")


def prepared(model):
    [analysis] = other_analyses(compile_model(model))
    return analysis


def attack() -> None:
    model = load("example:payments-attack")
    tree, scenario = prepared(model), Scenario()
    finding = tree.assess(scenario)
    sizes = f"{len(model.events) + len(model.gates)} nodes; "
    sizes += f"{len(finding.maximal)} and {len(finding.expected())} points"
    report(f"payments-attack, both fronts ({sizes})", lambda: tree.assess(scenario).expected())
    report("  with strategies, as JSON", lambda: tree.assess(scenario).to_json())
    report("  reading and compiling", lambda: prepared(load("example:payments-attack")), 11)


def cyber() -> None:
    model, scenario = load("example:cyber"), Scenario()
    for method in ("exact", "simulation", "curves", "mean-branches"):
        tree = prepared(model.with_risk_settings(method, None, None))
        label = f"cyber, {method}: mean, 4 quantiles, curve and band"
        report(label, lambda tree=tree: tree.assess(scenario).risk(), 101 if method == "exact" else 11)
    weights, law = (
        np.array([0.4, 0.1, 0.3, 0.2]),
        stats.gamma([8000, 4500, 10000, 5500], scale=[0.5, 1, 0.5, 1]),
    )

    def peer() -> list[float]:
        levels = (0.05, 0.5, 0.95, 0.99)
        return [optimize.brentq(lambda x, q=q: weights @ law.cdf(x) - q, 3000, 7000) for q in levels]

    assert np.allclose(peer(), list(prepared(model).assess(scenario).risk()["quantiles"].values()))
    report("  scipy.stats and brentq, the 4 quantiles alone", peer, 21)


def network(count: int = 100) -> None:
    """Each node has two parents among the eight before it, and every tenth is seen down."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        import pyagrum
    rng, nodes, peer = np.random.default_rng(0), {}, pyagrum.BayesNet()
    for index in range(count):
        parents = rng.permutation(np.arange(max(index - 8, 0), index))[:2]
        causes = {f"n{parent}": 0.3 for parent in parents}
        nodes[f"n{index}"] = {"causes": causes, "leak": 0.01} if causes else {"table": [0.99, 0.01]}
        peer.add(pyagrum.LabelizedVariable(f"n{index}", "", 2))
        for parent in causes:
            peer.addArc(parent, f"n{index}")
        spared = 0.99 * 0.7 ** np.indices([2] * len(causes)).sum(axis=0)
        peer.cpt(index).fillWith(np.stack([spared, 1 - spared], axis=-1).ravel().tolist())
    seen = list(nodes)[9::10]
    events = {name: {"node": f"n/{name}"} for name in seen}
    ours = CompiledNetwork(Model.model_validate({"events": events, "networks": {"n": {"nodes": nodes}}}), "n")

    def posteriors() -> list:
        return ours.beliefs({}, ours.allowed(dict.fromkeys(seen, True))).posteriors

    def theirs() -> list:
        engine = pyagrum.LazyPropagation(peer)
        engine.setNumberOfThreads(1)
        engine.setEvidence(dict.fromkeys(seen, 1))
        return [engine.posterior(name).tolist() for name in nodes]

    assert np.allclose(np.concatenate(posteriors()), theirs())
    report(f"network of {count} nodes, {len(seen)} seen: every posterior", posteriors, 21)
    report("  pyAgrum, lazy propagation", theirs, 21)


def updates() -> None:
    changes = {"mail-delivery": "mx1", "fail-over": "db1", "overload": "web1", "payments-attack": "waf"}
    for name, component in (changes | {"standby": "primary"}).items():
        model = load(f"example:{name}")
        subject, scenario = prepared(model), Scenario.parse(model, {component: "down"})
        report(
            f"{name}, from a change of status to its metrics",
            lambda s=subject, c=scenario: list(s.assess(c).samples()),
        )


if __name__ == "__main__":
    warm_up()
    attack()
    cyber()
    network()
    updates()
