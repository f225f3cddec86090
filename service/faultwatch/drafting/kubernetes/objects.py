"""The few fields of Kubernetes objects that a draft needs."""

import base64
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AliasChoices, ConfigDict, Field
from pydantic.alias_generators import to_camel

from faultwatch.drafting.third_party import ThirdPartyModel

WORKLOADS = ("Deployment", "StatefulSet", "DaemonSet")


def parse_object_name(name: str) -> str:
    """Names go into queries, so they are held to Kubernetes's own rule."""
    if not re.fullmatch(r"[a-z0-9][-a-z0-9.]{0,252}", name):
        raise ValueError(f"{name[:80]!r} is no Kubernetes name; those hold only a-z, 0-9, - and .")
    return name


def _check_count_or_percent(text: str) -> str:
    if not re.fullmatch(r"[0-9]{1,9}%?", text):
        raise ValueError(f"expected a count or a percentage, such as 2 or 50%, but found {text[:80]!r}")
    return text


Labels = dict[str, str | None]
ObjectName = Annotated[str, AfterValidator(parse_object_name)]
Count = Annotated[int, Field(ge=0)]
CountOrPercent = Annotated[str, AfterValidator(_check_count_or_percent)]


class _CamelCaseModel(ThirdPartyModel):
    model_config = ConfigDict(alias_generator=to_camel)


class Reference(_CamelCaseModel):
    kind: str = ""
    name: str = Field("", validation_alias=AliasChoices("name", "secretName"))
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
    secret_key_ref: Reference | None = None


class Variable(_CamelCaseModel):
    name: str
    value: str = ""
    value_from: ValueFrom = Field(default_factory=ValueFrom)


class EnvFrom(_CamelCaseModel):
    config_map_ref: Reference | None = None
    secret_ref: Reference | None = None


class Container(_CamelCaseModel):
    image: str = ""
    command: list[str] = Field([])
    args: list[str] = Field([])
    env: list[Variable] = Field([])
    env_from: list[EnvFrom] = Field([])


class VolumeSource(_CamelCaseModel):
    config_map: Reference | None = None
    secret: Reference | None = None


class Projection(_CamelCaseModel):
    sources: list[VolumeSource] = Field([])


class Volume(VolumeSource):
    projected: Projection = Field(default_factory=Projection)


class PodSpec(_CamelCaseModel):
    containers: list[Container] = Field([])
    init_containers: list[Container] = Field([])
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
    external_name: str = ""


class Expression(_CamelCaseModel):
    key: str
    operator: Literal["In", "NotIn", "Exists", "DoesNotExist"]
    values: list[str] = Field([])

    def matches(self, labels: Labels) -> bool:
        if self.operator in ("In", "NotIn"):
            return (labels.get(self.key) in self.values) == (self.operator == "In")
        return (self.key in labels) == (self.operator == "Exists")


class Selector(_CamelCaseModel):
    match_labels: Labels = Field({})
    match_expressions: list[Expression] = Field([])

    @property
    def is_empty(self) -> bool:
        """An empty selector matches everything."""
        return not (self.match_labels or self.match_expressions)

    def matches(self, labels: Labels) -> bool:
        has_labels = self.match_labels.items() <= labels.items()
        return has_labels and all(each.matches(labels) for each in self.match_expressions)


class BudgetSpec(_CamelCaseModel):
    selector: Selector | None = None
    min_available: CountOrPercent | None = None
    max_unavailable: CountOrPercent | None = None


class Peer(_CamelCaseModel):
    pod_selector: Selector = Field(default_factory=Selector)
    namespace_selector: Selector | None = None


class Rule(_CamelCaseModel):
    peers: list[Peer] = Field([], validation_alias=AliasChoices("from", "to"))


class PolicySpec(_CamelCaseModel):
    pod_selector: Selector = Field(default_factory=Selector)
    ingress: list[Rule] = Field([])
    egress: list[Rule] = Field([])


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

    @property
    def pod_labels(self) -> Labels:
        return self.spec.template.metadata.labels

    @property
    def image(self) -> str:
        return next((each.image for each in self.spec.template.spec.containers), "")


class Pod(Object):
    spec: PodSpec = Field(default_factory=PodSpec)
    status: Status = Field(default_factory=Status)

    @property
    def has_ended(self) -> bool:
        return self.status.phase in ("Succeeded", "Failed") or bool(self.metadata.deletion_timestamp)

    @property
    def owner(self) -> tuple[str, str]:
        """The kind and name of its workload."""
        owner = next(iter(self.metadata.owner_references), Reference())
        if owner.kind == "ReplicaSet":
            return "Deployment", owner.name.removesuffix(f"-{self.metadata.labels.get('pod-template-hash')}")
        return owner.kind, owner.name


class Namespace(Object):
    pass


class Budget(Object):
    spec: BudgetSpec = Field(default_factory=BudgetSpec)


class NetworkPolicy(Object):
    spec: PolicySpec = Field(default_factory=PolicySpec)


class Secret(Object):
    """Searched only for the names of Services. Its values have no type, so that no error can show one."""

    data: Any = Field(None, repr=False)
    string_data: Any = Field(None, repr=False)

    def texts(self) -> dict[str, str]:
        texts = {}
        for key, value in self.data.items() if isinstance(self.data, dict) else ():
            with suppress(ValueError):
                texts[key] = base64.b64decode(str(value)).decode()
        plain = self.string_data if isinstance(self.string_data, dict) else {}
        return texts | {key: str(value) for key, value in plain.items()}


class Service(Object):
    spec: ServiceSpec = Field(default_factory=ServiceSpec)


class ConfigMap(Object):
    data: dict[str, str | None] = Field({})


class Autoscaler(Object):
    spec: AutoscalerSpec


class Route(Object):
    """An Ingress, a route of the Gateway API or of OpenShift, or one of Traefik's."""

    spec: dict[str, Any] = Field({})

    def backends(self) -> Iterator[tuple[str, str]]:
        """The namespace and name of each Service that it sends traffic to."""
        pending: list[tuple[str, Any]] = [("", self.spec)]
        for key, value in pending:
            if isinstance(value, list):
                pending += ((key, item) for item in value)
            elif isinstance(value, dict):
                pending += value.items()
                if key in ("service", "services", "backendRefs", "to", "alternateBackends"):
                    yield str(value.get("namespace") or self.namespace), str(value.get("name"))
            elif key == "serviceName":
                yield self.namespace, str(value)
