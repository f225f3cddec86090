"""Small inventories, and what their models say of them."""

from faultwatch_models import Condition, Scenario, assess, compile_model
from faultwatch_models.inventory import Call, Instance, Inventory, Node, Service, build_model, observations


def workload(name, *nodes, down=(), **keys):
    """A service with an instance `NAME-I` on each node."""
    instances = {
        f"{name}-{index}": Instance(node=node, status="down" if index in down else "up")
        for index, node in enumerate(nodes)
    }
    return {name: Service(**{"origin": "kube", "wanted": len(nodes), "instances": instances} | keys)}


def system(services, calls="", *, lost=(), cordoned=(), **keys):
    """`calls` is written as `a>b b>c`."""
    nodes = {
        name: Node(origin="kube", status="down" if name in lost else "up", cordoned=name in cordoned)
        for name in ("n1", "n2", "n3")
    }
    edges = [Call(origin="mesh", caller=a, callee=b) for a, b in (each.split(">") for each in calls.split())]
    return Inventory(nodes=nodes, services=services, calls=edges, **keys)


def statuses(inventory, overlay=None):
    return {each.component: each.status for each in observations(inventory, overlay)}


def risks(inventory, overlay=None):
    scenario = Scenario({name: Condition.of(each) for name, each in statuses(inventory, overlay).items()})
    trees = compile_model(build_model(inventory, overlay)).trees
    return {name: assess(tree, scenario).summary() for name, tree in trees.items()}


def outages(inventory, overlay=None):
    return {name for name, risk in risks(inventory, overlay).items() if risk["occurred"]}
