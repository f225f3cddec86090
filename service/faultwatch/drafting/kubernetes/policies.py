"""The calls that NetworkPolicies state."""

from collections.abc import Iterator, Mapping

from faultwatch.drafting.graph import Link
from faultwatch.drafting.kubernetes.cluster import Cluster
from faultwatch.drafting.kubernetes.objects import Labels, Namespace, NetworkPolicy, Peer, Workload

_NAME_LABEL = "kubernetes.io/metadata.name"


def allowed_calls(cluster: Cluster, running: Mapping[str, Workload]) -> Iterator[tuple[str, Link]]:
    """Each caller and its link. A rule that lets in a whole namespace says nothing of who calls."""
    namespaces = {each.name: each.metadata.labels for each in cluster.all(Namespace)}

    def selected(peer: Peer, home: str) -> list[str]:
        def is_in_scope(namespace: str) -> bool:
            labels: Labels = {**namespaces.get(namespace, {}), _NAME_LABEL: namespace}
            return peer.namespace_selector.matches(labels) if peer.namespace_selector else namespace == home

        if peer.pod_selector.is_empty:
            return []
        in_scope = {name: each for name, each in running.items() if is_in_scope(each.namespace)}
        return [name for name, each in in_scope.items() if peer.pod_selector.matches(each.pod_labels)]

    for policy in cluster.all(NetworkPolicy):
        spec, why = policy.spec, f"the NetworkPolicy {policy.name} allows the call"
        own = selected(Peer(podSelector=spec.pod_selector), policy.namespace)
        for rules, is_ingress in ((spec.ingress, True), (spec.egress, False)):
            for peer in (peer for rule in rules for peer in rule.peers):
                others = selected(peer, policy.namespace)
                callers, callees = (others, own) if is_ingress else (own, others)
                # A group that may talk among itself does not say who in it calls whom.
                if set(callers).isdisjoint(callees):
                    yield from ((caller, Link(callee, why)) for caller in callers for callee in callees)
