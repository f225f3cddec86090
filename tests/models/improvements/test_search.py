import json
from math import inf
from types import SimpleNamespace

import pytest

from benchmarks.topology_model import cluster
from faultwatch_models import InputError, assess, compile_model, load, loads
from faultwatch_models.engine.dependence import Shock, Shocks, written_cause
from faultwatch_models.formats.loading import read_source
from faultwatch_models.improvements import Costs, advice, apply_edit, improve, read_costs
from faultwatch_models.improvements.search import Effort, Search
from faultwatch_models.improvements.sources import source_of
from faultwatch_models.learning.estimates import Estimate, Gamma
from faultwatch_models.risk import Scenario
from tests.models.improvements.topologies import YEAR, downtime, every_change, random_topology

SHOP = read_source("example:shop")
PAIR = """
services:
  db: {instances: [db1, db2], mtbf: 99h, mttr: 1h}
trees:
  db: {top: db, objective: 99.999%}
"""


def advise(text, tree=None, **options):
    return improve(loads(text), tree, sources=[text], **{"seconds": inf} | options)


def by_id(result):
    return {each["id"]: each for each in result["improvements"]}


def shock(hits, probability):
    return Shock(hits, (1.0, (1 - probability) / probability * 3600), (1.0, 3600.0))


@pytest.fixture(scope="module")
def shop():
    return advise(SHOP, limit=20)


def test_the_first_change_to_the_shop_is_a_second_proxy_outside_its_zone(shop):
    first = shop["improvements"][0]
    assert (first["id"], first["nature"], first["meets_objective"]) == ("add_instance:egress", "change", True)
    assert first["single_points_removed"] == ["egress", "tools", "zone-a"]
    assert [step["id"] for step in shop["sequence"]["steps"]] == [first["id"]]
    assert shop["sequence"]["reaches"] and shop["complete"] and shop["exact"]
    assert by_id(shop)["move_instance:egress"]["single_points_added"] == ["node-b", "zone-b"]
    assert shop["worth_measuring"]["target"] == "tools"


def test_changes_come_before_wishes_that_save_more(shop):
    natures = [each["nature"] for each in shop["improvements"]]
    assert natures == sorted(natures)
    optional = by_id(shop)["make_optional:api:pay-east,pay-west"]
    assert optional["downtime_saved_per_year"] > shop["improvements"][0]["downtime_saved_per_year"]
    assert "only if api gives good answers" in optional["caveats"][0]


@pytest.mark.parametrize("sources", [[SHOP], []])
def test_nonsense_is_not_suggested(sources):
    found = by_id(improve(load("example:shop"), sources=sources, limit=50, seconds=inf))
    assert found.keys().isdisjoint(
        [
            *("add_instance:pay-east", "add_instance:dns-records", "add_instance:db-primary"),
            *("make_optional:front:web", "make_optional:web:api", "make_optional:pay-east:egress"),
        ]
    )
    assert next(iter(found)) == "add_instance:egress"


@pytest.mark.parametrize("seed", range(8))
def test_the_best_change_is_that_of_an_exhaustive_search_over_all_states(seed):
    topology = random_topology(seed)
    result = advise(json.dumps(topology | {"trees": {"site": {"top": "s0"}}}), limit=1)
    assert result["downtime_per_year"] == pytest.approx(downtime(topology), rel=1e-9)
    first = result["improvements"][0]
    assert first["nature"] == "change"
    best = min(map(downtime, every_change(topology)))
    assert (1 - first["availability_after"]) * YEAR == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_no_step_saves_more_than_its_bound(seed):
    text = json.dumps(random_topology(seed, betas=True))
    model = loads(text)
    hits = {name: 0.7 for name in model.components if name.startswith(("s1", "h0"))}
    scenario = Scenario(shocks=Shocks((shock(hits, 1e-3),)) if seed % 2 else None)
    design = advice._design(model, "site", source_of(model, [text]), {}, scenario, 60)
    search = Search(design, Costs(), Effort(inf, lambda _: None))
    candidates = [*search._of_changes, *search._of_wishes, *search._of_needs]
    for candidate in candidates:
        for step in candidate.steps():
            assert design.saving(design.after(step)) <= candidate.bound + 1e-12, candidate.id
    assert sum(each.bound < design.bounds.upper / 2 for each in candidates) > len(candidates) / 3


def test_a_third_replica_is_worth_little_if_the_first_two_fail_together():
    own, cause = 0.01, 0.009
    apart = by_id(advise(PAIR))["add_instance:db"]
    assert 1 - apart["availability_after"] == pytest.approx(own**3)

    learned = advise(PAIR, scenario=Scenario(shocks=Shocks((shock({"db1": 1.0, "db2": 1.0}, cause),))))
    rest = (own - cause) / (1 - cause)
    third = by_id(learned)["add_instance:db"]
    assert 1 - third["availability_after"] == pytest.approx(cause + (1 - cause) * rest**3)
    assert third["downtime_saved_per_year"] < 0.001 * learned["downtime_per_year"]
    broken = by_id(learned)["break_shared_cause:learned[db1, db2]"]
    assert 1 - broken["availability_after"] == pytest.approx(own**2)
    assert apply_edit(PAIR, broken["edit"]) == PAIR
    assert [step["kind"] for step in learned["sequence"]["steps"]] == ["break_shared_cause", "add_instance"]


def test_a_new_instance_joins_a_written_group_and_keeps_its_learned_beta():
    text = PAIR + "common_cause: {rack: {members: [db1_down, db2_down], beta: 0.01, guess: true}}"
    model = loads(text)
    shocks = Shocks(betas={written_cause(model, model.common_cause["rack"]): 0.5})
    found = by_id(advise(text, scenario=Scenario(shocks=shocks)))
    assert 1 - found["add_instance:db"]["availability_after"] == pytest.approx(0.005 + 0.995 * 0.005**3)
    assert found["break_shared_cause:rack"]["rests_on"] == ["the beta of rack (a guess)"]


def test_learned_rates_pass_to_a_new_instance_and_are_what_is_halved():
    found = by_id(advise(PAIR, scenario=Scenario(baselines={"db1_down": 0.1, "db2_down": 0.3})))
    assert 1 - found["add_instance:db"]["availability_after"] == pytest.approx(0.1 * 0.3 * 0.2)
    halved = found["halve_repair_time:db"]
    assert 1 - halved["availability_after"] == pytest.approx(0.05 / 0.95 * 0.15 / 0.85)
    assert "history outweighs" in halved["caveats"][0]


def test_an_odd_quorum_gets_two_instances_and_pays_for_both():
    text = "parts: {etcd: {module: quorum, mtbf: 9h, mttr: 1h}}"
    first = advise(text, costs=Costs(hour_down=1, kinds={"add_instance": 10}))["improvements"][0]
    assert first["edit"] == "parts:\n  etcd: {instances: 5}\n"
    assert 1 - first["availability_after"] == pytest.approx(10 * 0.1**3 * 0.81 + 5 * 0.1**4 * 0.9 + 0.1**5)
    assert first["cost"] == 20


def test_a_standby_gets_company_and_a_primary_does_not():
    found = by_id(advise("parts: {db: {module: primary_standby, mtbf: 9h, mttr: 1h}}"))
    assert "add_instance:db-primary" not in found
    assert 1 - found["add_instance:db-standby"]["availability_after"] == pytest.approx(
        0.1 * (1 - 0.95 * 0.99)
    )
    assert found["halve_repair_time:db"]["edit"] == "parts:\n  db: {mttr: 30m}\n"


def test_costs_rank_by_net_benefit_and_steer_the_sequence():
    costs = read_costs(
        "hour_down: 1000\nkinds: {add_instance: 20000, move_instance: 500}\n"
        "targets: {tools: {halve_repair_time: 100}}\nexclude: [make_optional, 'db-*']"
    )
    result = advise(SHOP, costs=costs)
    ids = list(by_id(result))
    assert ids[:3] == ["move_instance:egress", "halve_repair_time:tools", "add_instance:egress"]
    assert not any("optional" in each or "db-" in each for each in ids)
    first = result["improvements"][0]
    assert first["net_benefit"] == pytest.approx(first["downtime_saved_per_year"] / 3.6 - 500)
    assert result["sequence"]["steps"][0]["id"] == "move_instance:egress"


def test_the_sequence_does_without_a_dependency_only_if_that_has_a_price():
    others = ["add_instance", "move_instance", "halve_*"]
    free = advise(SHOP, costs=Costs(exclude=others), limit=1)
    priced = advise(SHOP, costs=Costs(exclude=others, kinds={"make_optional": 1}), limit=1)
    assert not free["sequence"]["steps"]
    assert [step["kind"] for step in priced["sequence"]["steps"]] == ["make_optional"]


def test_an_objective_out_of_reach_is_said_with_the_best_figure():
    text = """
    events: {a: {expression: 0.1, kind: undeveloped}, b: {probability: 0.1}}
    gates: {top: {or: [a, b]}}
    trees: {top: {top: top, objective: 99%}}
    """
    result = advise(text)
    assert not result["sequence"]["reaches"] and "No sequence" in result["sequence"]["summary"]
    assert 0.899 < result["sequence"]["availability_after"] < 0.9
    assert "These have no failure rate to halve: a." in result["notes"]


def test_the_number_to_measure_is_the_guess_that_decides():
    text = """
    events: {known: {probability: 0.003}, vague: {probability: 0.002, guess: true}}
    gates: {top: {or: [known, vague]}}
    trees: {top: {top: top, objective: 98.5%}}
    """
    result = advise(text)
    measure = result["worth_measuring"]
    assert (measure["target"], measure["changes_verdict"], measure["changes_choice"]) == ("vague", True, True)
    assert by_id(result)["add_instance:vague"]["rests_on"] == ["the probability of vague (a guess)"]
    assert by_id(result)["add_instance:known"]["rests_on"] == []
    assert result["sequence"] is None


@pytest.mark.parametrize(("failures", "doubts"), [(0, 1), (40, 0)])
def test_evidence_ends_the_doubt_about_a_default(failures, doubts):
    text = "events: {a: {}}\ngates: {top: a}"
    own = SimpleNamespace(failures=failures)
    rates = Gamma(1 + failures, (1 + failures) * 90 * 86400), Gamma(1 + failures, (1 + failures) * 3600)
    result = advise(text, estimates={"a": Estimate(*rates, loads(text).events["a"], 1, own, own, None)})
    expected = ["the rates of a (a default, with little evidence)"]
    assert result["improvements"][0]["rests_on"] == expected[:doubts]
    least, most = result["worth_measuring"]["downtime_range"]
    assert most / least == pytest.approx(100 if doubts else 2.08, rel=0.02)


def test_a_large_tree_says_what_was_not_tried():
    topology = cluster(services=36, nodes=30, trees=1)
    result = advise(json.dumps(topology), limit=1)
    assert not result["complete"] and any("went untried" in note for note in result["notes"])
    first = result["improvements"][0]
    edited = compile_model(loads(apply_edit(json.dumps(topology), first["edit"])))
    assert 1 - assess(edited.trees["s0"]).baseline == pytest.approx(first["availability_after"], rel=1e-12)


def test_what_comes_by_transfer_counts_and_is_named():
    other = loads("name: net\nevents: {link: {probability: 0.1}}\ngates: {up: link}")
    text = "events: {a: {probability: 0.2}}\ngates: {top: {or: [a, {transfer: net/up}]}}"
    result = advise(text, others={"net": other})
    assert result["improvements"][0]["availability_after"] == pytest.approx(0.9 * 0.96)
    assert any("improve net" in note for note in result["notes"])


def test_time_that_runs_out_is_said():
    result = advise(SHOP, seconds=1e-9)
    assert not result["complete"] and not result["sequence"]["reaches"]
    assert "in the time allowed" in result["sequence"]["summary"]
    assert any(note.startswith("Time ran out") for note in result["notes"])
    assert not any(note.startswith("No change") for note in result["notes"])
    assert result["availability"] == 1 - assess(compile_model(loads(SHOP)).trees["checkout"]).baseline


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tree": "chekout"}, "checkout"),
        ({"limit": 0}, "above zero"),
        ({"costs": Costs(targets={"egres": {"add_instance": 1}})}, "unknown target 'egres'.*egress"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        advise(SHOP, **options)


@pytest.mark.parametrize("text", ["hour_down: -1", "kinds: {add: 1}", "[1]", "hour_down: nan", "hours: 1"])
def test_bad_costs_are_refused_with_their_file(text):
    with pytest.raises(InputError, match=r"costs\.yaml"):
        read_costs(text, "costs.yaml")


def test_planned_outages_count_in_no_figure():
    text = """
    events:
      a: {mtbf: 99h, mttr: 1h}
      patch: {probability: 0.1, component: a, when: maintenance}
    gates: {down: {or: [a, patch]}}
    trees: {t: {top: down, objective: 99.9%}}
    """
    result = advise(text)
    assert result["downtime_per_year"] == pytest.approx(0.9 * 0.01 * YEAR)
    assert {each["target"] for each in result["improvements"]} == {"a"}
    assert [step["id"] for step in result["sequence"]["steps"]] == ["add_instance:a"]
    assert result["sequence"]["summary"].endswith("99.991%, or 47 min down a year.")
    measure = result["worth_measuring"]
    assert measure["downtime_range"] == pytest.approx([0.9 * YEAR / 298, 0.9 * YEAR * 3 / 102])
    assert "is 26 h to 232 h a year" in measure["summary"]


def test_a_cause_gets_no_twin_and_components_have_their_own_names():
    text = read_source("example:mail")
    summaries = [each["summary"] for each in advise(text, limit=9)["improvements"]]
    twins = [each for each in summaries if "twin" in each]
    assert twins == [f"Add a redundant twin of {name}" for name in ("mta1", "mta2", "router")]
    assert "Halve the probability of e7 (One cause takes out both servers), from 0.001%" in summaries
    assert "add_instance:e19" not in by_id(advise(text, costs=Costs(exclude=["mta1"])))


def test_of_the_changes_that_save_next_to_nothing_only_the_best_is_listed():
    text = """
    events: {a: {probability: 2e-5}, b: {probability: 1e-5}, cause: {probability: 0.01, when: never}}
    gates: {top: {or: [a, b, cause]}}
    """
    result = advise(text)
    assert list(by_id(result)) == ["add_instance:a", "halve_failure_rate:cause"]
    assert "Improvements that save 5.2 min a year or less are left out." in result["notes"]
    priced = advise(text, costs=Costs(hour_down=1000, kinds={"add_instance": 1}))
    assert "add_instance:b" in by_id(priced)


@pytest.mark.parametrize("seed", range(2))
def test_what_is_kept_from_screening_one_design_gives_the_same_bounds_for_the_next(seed):
    text = json.dumps(random_topology(seed, betas=True))
    model, effort = loads(text), Effort(inf, lambda _: None)
    design = advice._design(model, "site", source_of(model, [text]), {}, Scenario(), 60)
    first = Search(design, Costs(), effort)
    for candidate in [*first._of_changes, *first._of_wishes][::2]:
        for after in map(design.after, candidate.steps()[:1]):
            kept, anew = (Search(after, Costs(), each) for each in (effort, Effort(inf, lambda _: None)))
            assert [each.bound for each in kept._of_changes] == [each.bound for each in anew._of_changes]
