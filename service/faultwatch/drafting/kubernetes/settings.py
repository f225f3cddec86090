"""All the text that configures a workload: variables, commands, ConfigMaps and Secrets."""

import re
from collections.abc import Iterator, Mapping

from faultwatch.drafting.kubernetes.cluster import Cluster
from faultwatch.drafting.kubernetes.objects import ConfigMap, Container, Reference, Secret, Workload

_MAX_EXPANDED = 4096


class Settings:
    def __init__(self, cluster: Cluster) -> None:
        self._config_maps = {
            (each.namespace, each.name): {key: value or "" for key, value in each.data.items()}
            for each in cluster.all(ConfigMap)
        }
        self._secrets = {(each.namespace, each.name): each.texts() for each in cluster.all(Secret)}

    def of(self, workload: Workload) -> Iterator[tuple[str, str]]:
        """Each setting, with a name for it that is safe to show."""
        spec = workload.spec.template.spec
        for container in (*spec.containers, *spec.init_containers):
            variables = self._environment(workload.namespace, container)
            yield "its command", _expand(" ".join(container.command + container.args), variables)
            yield from variables.items()
        for volume in spec.volumes:
            for source in (volume, *volume.projected.sources):
                yield from self._data(workload.namespace, source.config_map, source.secret).items()

    def is_in_a_secret(self, host: str) -> bool:
        """Whether any part of a host name, but for the usual endings, may have come from a Secret."""
        labels = host.partition(".svc")[0].split(".")
        texts = (text.lower() for secret in self._secrets.values() for text in secret.values())
        return any(label in text for text in texts for label in labels)

    def _environment(self, namespace: str, container: Container) -> dict[str, str]:
        variables: dict[str, str] = {}
        for source in container.env_from:
            variables |= self._data(namespace, source.config_map_ref, source.secret_ref)
        for variable in container.env:
            config_map, secret = variable.value_from.config_map_key_ref, variable.value_from.secret_key_ref
            if reference := config_map or secret:
                variables[variable.name] = self._data(namespace, config_map, secret).get(reference.key, "")
            else:
                variables[variable.name] = _expand(variable.value, variables)
        return variables

    def _data(
        self, namespace: str, config_map: Reference | None, secret: Reference | None
    ) -> Mapping[str, str]:
        if config_map:
            return self._config_maps.get((namespace, config_map.name), {})
        return self._secrets.get((namespace, secret.name), {}) if secret else {}


def _expand(text: str, variables: Mapping[str, str]) -> str:
    """Replace `$(NAME)` as Kubernetes does, and `$NAME` and `${NAME}` as a shell would."""
    return re.sub(
        r"\$(?:\((\w+)\)|\{(\w+)\}|(\w+))",
        lambda found: variables.get(found[1] or found[2] or found[3], found[0])[:_MAX_EXPANDED],
        text,
    )
