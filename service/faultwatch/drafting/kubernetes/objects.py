"""The few fields of Kubernetes objects that a draft needs. Secrets are never read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, ConfigDict, Field
from pydantic.alias_generators import to_camel

from faultwatch.drafting.third_party import ThirdPartyModel
from faultwatch_models.errors import KeyPath, Problem
from faultwatch_models.formats.document import Document

WORKLOADS = ("Deployment", "StatefulSet", "DaemonSet")


def parse_object_name(name: str) -> str:
    """Names go into queries, so they are held to Kubernetes's own rule."""
    if not re.fullmatch(r"[a-z0-9][-a-z0-9.]{0,252}", name):
        raise ValueError(f"{name[:80]!r} is no Kubernetes name; those hold only a-z, 0-9, - and .")
    return name


Labels = dict[str, str | None]
ObjectName = Annotated[str, AfterValidator(parse_object_name)]
Count = Annotated[int, Field(ge=0)]


class _CamelCaseModel(ThirdPartyModel):
    model_config = ConfigDict(alias_generator=to_camel)


class Reference(_CamelCaseModel):
    kind: str = ""
    name: str = ""
    namespace: str = ""
    key: str = ""


class Metadata(_CamelCaseModel):
    name: ObjectName = "unnamed"
    namespace: ObjectName | None = None
    labels: Labels = Field({})
    owner_references: list[Reference] = Field([])
    deletion_timestamp: str = ""


class ValueFrom(_CamelCaseModel):
    config_map_key_ref: Reference | None = None


class Variable(_CamelCaseModel):
    name: str
    value: str = ""
    value_from: ValueFrom = Field(default_factory=ValueFrom)


class EnvFrom(_CamelCaseModel):
    config_map_ref: Reference | None = None


class Container(_CamelCaseModel):
    image: str = ""
    command: list[str] = Field([])
    args: list[str] = Field([])
    env: list[Variable] = Field([])
    env_from: list[EnvFrom] = Field([])


class Volume(_CamelCaseModel):
    config_map: Reference | None = None


class PodSpec(_CamelCaseModel):
    containers: list[Container] = Field([])
    volumes: list[Volume] = Field([])
    node_name: ObjectName | None = None
    node_selector: Labels = Field({})


class TemplateMetadata(_CamelCaseModel):
    labels: Labels = Field({})


class Template(_CamelCaseModel):
    metadata: TemplateMetadata = Field(default_factory=TemplateMetadata)
    spec: PodSpec = Field(default_factory=PodSpec)


class Ordinals(_CamelCaseModel):
    start: Count = 0


class WorkloadSpec(_CamelCaseModel):
    replicas: Count = 1
    ordinals: Ordinals = Field(default_factory=Ordinals)
    template: Template = Field(default_factory=Template)


class Status(_CamelCaseModel):
    phase: str = ""
    desired_number_scheduled: Count = 1


class ServiceSpec(_CamelCaseModel):
    type: str = "ClusterIP"
    selector: Labels = Field({})


class AutoscalerSpec(_CamelCaseModel):
    scale_target_ref: Reference
    min_replicas: Count = 1


class Object(_CamelCaseModel):
    kind: str
    metadata: Metadata

    @property
    def name(self) -> str:
        return self.metadata.name

    @property
    def namespace(self) -> str:
        return self.metadata.namespace or "default"


class Workload(Object):
    spec: WorkloadSpec
    status: Status = Field(default_factory=Status)


class Pod(Object):
    spec: PodSpec = Field(default_factory=PodSpec)
    status: Status = Field(default_factory=Status)


class Service(Object):
    spec: ServiceSpec = Field(default_factory=ServiceSpec)


class ConfigMap(Object):
    data: dict[str, str | None] = Field({})


class Autoscaler(Object):
    spec: AutoscalerSpec


class Route(Object):
    """An Ingress, or a route of the Gateway API."""

    spec: dict[str, Any] = Field({})

    def backends(self) -> Iterator[tuple[str, str]]:
        """The namespace and name of each Service that it sends traffic to."""
        pending: list[tuple[str, Any]] = [("", self.spec)]
        for key, value in pending:
            if isinstance(value, list):
                pending += ((key, item) for item in value)
            elif isinstance(value, dict):
                pending += value.items()
                if key in ("service", "backendRefs"):
                    yield str(value.get("namespace") or self.namespace), str(value.get("name"))
            elif key == "serviceName":
                yield self.namespace, str(value)


_KINDS: dict[str, type[Object]] = {
    **dict.fromkeys(WORKLOADS, Workload),
    **dict.fromkeys(("Ingress", "HTTPRoute", "GRPCRoute"), Route),
    "Pod": Pod,
    "Node": Object,
    "Service": Service,
    "ConfigMap": ConfigMap,
    "HorizontalPodAutoscaler": Autoscaler,
}

ObjectT = TypeVar("ObjectT", bound=Object)


@dataclass
class Cluster:
    objects: dict[type[Object], dict[tuple[str, str, str], Object]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    repeated: set[str] = field(default_factory=set)
    """Objects that were given twice, and differently. The last one counts."""
    other_kinds: set[str] = field(default_factory=set)

    def all(self, schema: type[ObjectT]) -> list[ObjectT]:
        return [each for each in self.objects[schema].values() if isinstance(each, schema)]


def read_cluster(documents: Iterable[Document], namespace: str) -> Cluster:
    """`namespace` is for objects that name none."""
    cluster = Cluster()
    for document in documents:
        for kind, path in _objects(document, document.data, ()):
            if kind not in _KINDS:
                cluster.other_kinds.add(kind)
                continue
            found = document.parse(_KINDS[kind], path)
            metadata = found.metadata.model_copy(update={"namespace": found.metadata.namespace or namespace})
            found = found.model_copy(update={"metadata": metadata})
            known, key = cluster.objects[_KINDS[kind]], (kind, found.namespace, found.name)
            if known.get(key, found) != found:
                cluster.repeated.add(f"{kind} {found.name}")
            known[key] = found
    return cluster


def _objects(document: Document, data: Any, path: KeyPath) -> Iterator[tuple[str, KeyPath]]:
    if not isinstance(data, dict) or not isinstance(kind := data.get("kind"), str):
        raise document.error([Problem("this is no Kubernetes object, since it has no kind", path)])
    if kind.endswith("List") and isinstance(data.get("items"), list):
        for index, item in enumerate(data["items"]):
            yield from _objects(document, item, (*path, "items", index))
    elif "knative" in str(data.get("apiVersion")):
        yield f"Knative {kind}", path
    else:
        yield kind, path
