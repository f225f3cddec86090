"""The manual's playbook restarts a real etcd with five forks: through permits, and then without them."""

import json
import re
import subprocess
from contextlib import closing

import pytest

from tests.long.etcd import Cluster
from tests.programs import eventually, require
from tests.service.permit_manual import MEMBERS, example, shell_environment

PLAYBOOK = example("# restart.yml")


@pytest.fixture
def cluster(tmp_path):
    for program in ("etcd", "ansible-playbook", "curl"):
        require(program)
    with closing(Cluster(tmp_path, MEMBERS)) as cluster:
        cluster.start()
        yield cluster


def restart_all(cluster, playbook, folder, environment):
    (folder / "restart.yml").write_text(playbook)
    (folder / "hosts").write_text("\n".join(["[etcd]", *MEMBERS]))
    (folder / "ansible.cfg").write_text(f"[defaults]\nlocal_tmp={folder}/local\nremote_tmp={folder}/remote\n")
    restart = f"curl -fsS --noproxy 127.0.0.1 -X POST {cluster.restart_url}/{{{{ inventory_hostname }}}}"
    options = ["--inventory=hosts", "--forks=5", "--connection=local", "-e", json.dumps({"restart": restart})]
    result = subprocess.run(
        ["ansible-playbook", *options, "restart.yml"],
        cwd=folder,
        env=environment | {"ANSIBLE_CONFIG": str(folder / "ansible.cfg"), "LC_ALL": "C.UTF-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def await_whole(cluster):
    eventually(lambda: sorted(cluster.restarted) == MEMBERS)
    eventually(cluster.is_whole)


def test_through_permits_the_quorum_holds(cluster, lab):
    probes = [
        {"type": "http", "component": each.name, "url": f"{each.url}/health", "interval": "1s", "ttl": "30s"}
        for each in cluster.members
    ]
    service = lab.service({"etcd.yaml": example("# etcd.yaml")}, collectors=probes)
    eventually(lambda: not service.tree("etcd", "etcd")["unobserved_inputs"])

    restart_all(cluster, PLAYBOOK, lab.folder, shell_environment(service.url))
    await_whole(cluster)

    assert "read" in cluster.client.verdicts
    assert "lost" not in cluster.client.verdicts
    assert min(cluster.running_after_stops) >= 3
    eventually(lambda: service.get("/permits")["permits"] == [])


def test_without_permits_the_quorum_is_lost(cluster, tmp_path):
    playbook, removed = re.subn(r"faultwatch permit .* -- ", "", PLAYBOOK)
    assert removed == 1

    # On a busy machine, Ansible's forks can be further apart than a restart lasts.
    cluster.may_start.clear()
    restart_all(cluster, playbook, tmp_path, shell_environment(""))

    eventually(lambda: "lost" in cluster.client.verdicts)
    assert min(cluster.running_after_stops) < 3
    cluster.may_start.set()
    await_whole(cluster)
