"""Fixtures that start servers, for tests of any package."""

import itertools
import os
from contextlib import ExitStack
from functools import cache

import pytest

from tests.programs import require
from tests.service.harness import Prometheus, RedisServer, Service, Target

DURABLE = ("--appendonly", "yes", "--appendfsync", "always", "--save", "")


class Lab:
    """Starts servers, each in a folder of its own, and stops them all at the end."""

    def __init__(self, folder, stack):
        self.folder, self._stack, self._numbers = folder, stack, itertools.count()

    def _folder(self, name):
        return self.folder / f"{name}{next(self._numbers)}"

    def _own(self, server):
        self._stack.callback(server.stop)
        return server

    def service(self, models=None, *, start=True, **settings):
        """With no `redis_url`, on its embedded store."""
        service = Service(self._folder("service"), models, **settings)
        self._stack.callback(service.http.close)
        self._stack.callback(service.discard)
        return service.start() if start else service

    def redis(self, *options):
        """A local process, for tests that kill, pause or configure it."""
        options = options or DURABLE
        return self._own(RedisServer(self._folder("redis"), require("redis-server"), *options)).start()

    def redis_url(self):
        """An empty Redis: a container where a Docker engine answers, else a local process."""
        if not _docker_answers():
            return self.redis().url
        from testcontainers.redis import RedisContainer

        container = RedisContainer("redis:7-alpine").with_bind_ports(6379, ("127.0.0.1", None))
        self._stack.enter_context(container)
        return f"redis://127.0.0.1:{container.get_exposed_port(6379)}/0"

    def prometheus(self, services, rules=None, **config):
        folder = self._folder("prometheus")
        return self._own(Prometheus(folder, require("prometheus"), services, rules, **config)).start()

    def target(self):
        return self._own(Target()).start()


@cache
def _docker_answers():
    """The engine is not one of the tests' own servers, so it is asked only if the user says so."""
    if not os.environ.get("TEST_WITH_DOCKER"):
        return False
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except docker.errors.DockerException:
        return False


@pytest.fixture
def lab(tmp_path):
    with ExitStack() as stack:
        yield Lab(tmp_path, stack)


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory):
    with ExitStack() as stack:
        yield Lab(tmp_path_factory.mktemp("lab"), stack)


@pytest.fixture(scope="module")
def service(module_lab):
    """One service for a whole test module, since a start takes a second or two. Use names of your own."""
    return module_lab.service()


@pytest.fixture(scope="module")
def module_redis(module_lab):
    return module_lab.redis("--save", "")


@pytest.fixture
def empty_redis(module_redis):
    """One Redis for a whole test module, emptied before each test."""
    module_redis.client.flushall()
    return module_redis
