"""The store. No other package talks to Redis."""

import logging
from collections.abc import Callable

from redis.asyncio import Redis

from faultwatch.store import integrity, migrations
from faultwatch.store.compiled import CompiledModels
from faultwatch.store.errors import translated
from faultwatch.store.folder_reports import FolderReportBoard
from faultwatch.store.leases import Leases
from faultwatch.store.location import Location
from faultwatch.store.log import ChangeLog
from faultwatch.store.risk_history import RiskHistory
from faultwatch.store.server_checks import check_server

logger = logging.getLogger(__name__)


class Store:
    def __init__(
        self,
        redis: Redis,
        replica: str,
        min_replicas: int = 0,
        diagnose: Callable[[], str | None] = lambda: None,
    ) -> None:
        """`diagnose` gives the reason for which the server has just stopped, where that can be known."""
        self.redis = redis
        self.location = Location()
        self.expected = integrity.Expectation()
        self.log = ChangeLog(redis, self.expected, min_replicas, diagnose)
        self.leases = Leases(redis, replica)
        self.folder_reports = FolderReportBoard(redis, replica)
        self.history = RiskHistory(redis, self.expected)
        self.compiled = CompiledModels(redis)
        self._warned: set[str] = set()

    async def check_server(self) -> None:
        with translated():
            warnings = await check_server(self.redis)
        for warning in sorted(set(warnings) - self._warned):
            logger.warning("%s", warning)
        self._warned.update(warnings)

    async def open(self) -> None:
        """Make sure that the store is of our format: an empty one is given it, and an older one migrated."""
        await self.check_server()
        if not (await self.inspect()).format:
            await integrity.create(self.redis)
        await self.migrate()

    async def migrate(self) -> None:
        await migrations.migrate(self.redis)

    async def inspect(self) -> integrity.StoreState:
        state = await integrity.inspect(self.redis)
        if state.format:
            migrations.require_format(state.format, "the store")
        return state

    async def record_loss(self, loss: str, epoch: str) -> None:
        await integrity.record_loss(self.redis, loss, epoch)

    async def close(self) -> None:
        await self.redis.aclose()
