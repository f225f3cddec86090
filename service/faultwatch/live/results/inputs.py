"""The component state that one result was made from."""

from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping, Sequence, ValuesView
from typing import Any, TypeVar, overload

from faultwatch.live.state.layered_map import LayeredMap, get_many
from faultwatch.live.state.snapshot import StateSnapshot
from faultwatch.live.state.views import ComponentView
from faultwatch_models import CompiledTree, Condition
from faultwatch_models.risk.conditions import UNOBSERVED, IndexedConditions, plainly_up

T = TypeVar("T")


class Inputs(IndexedConditions):
    """The conditions in the views of an analysis's components. It never changes, and is pickled as a dict.

    The next version shares these views, so it costs only as much as what has changed.
    """

    __slots__ = ("views",)

    def __init__(
        self, tree: CompiledTree | None, views: LayeredMap[ComponentView], unusual: Mapping[str, Condition]
    ) -> None:
        self.tree = tree
        self.views = views
        """Of the components that have one."""
        self.unusual = unusual

    @classmethod
    def of(cls, tree: CompiledTree | None, components: Sequence[str], snapshot: StateSnapshot) -> "Inputs":
        views, unusual = {}, {}
        for name, view in zip(components, snapshot.views_of(components), strict=True):
            if view is None:
                unusual[name] = UNOBSERVED
            else:
                views[name] = view
                if not plainly_up(view.condition):
                    unusual[name] = view.condition
        return cls(tree, LayeredMap(views), unusual)

    def changes(self, components: Iterable[str], snapshot: StateSnapshot) -> dict[str, ComponentView | None]:
        """The view of each of these components that has another in the snapshot; None if it has lost it."""
        names = tuple(components)
        pairs = zip(names, get_many(self.views, names), get_many(snapshot.views, names), strict=True)
        return {name: new for name, old, new in pairs if new is not old}

    def updated(self, changes: Mapping[str, ComponentView | None]) -> "Inputs":
        unusual, views, gone = dict(self.unusual), {}, []
        for name, view in changes.items():
            if view is None:
                unusual[name] = UNOBSERVED
                gone.append(name)
                continue
            views[name] = view
            if plainly_up(view.condition):
                unusual.pop(name, None)
            else:
                unusual[name] = view.condition
        return Inputs(self.tree, self.views.updated(views, gone), unusual)

    def __getitem__(self, component: str) -> Condition:
        return self.views[component].condition

    @overload
    def get(self, component: str, /) -> Condition | None: ...
    @overload
    def get(self, component: str, /, default: Condition | T) -> Condition | T: ...
    def get(self, component: str, /, default: Any = None) -> Any:
        view = self.views.get(component)
        return default if view is None else view.condition

    def __contains__(self, component: object) -> bool:
        return component in self.views

    def __iter__(self) -> Iterator[str]:
        return iter(self.views)

    def __len__(self) -> int:
        return len(self.views)

    def items(self) -> ItemsView[str, Condition]:
        return self._as_dict().items()

    def values(self) -> ValuesView[Condition]:
        return self._as_dict().values()

    def __repr__(self) -> str:
        return f"Inputs({self._as_dict()!r})"

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return dict, (self._as_dict(),)

    def _as_dict(self) -> dict[str, Condition]:
        return {name: view.condition for name, view in self.views.items()}
