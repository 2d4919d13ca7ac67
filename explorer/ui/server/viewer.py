"""The object that ``explorer.view`` returns: a session whose line-up and link are parameters."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import panel as pn
import param

from explorer.base.errors import InputError, shorten, unknown
from explorer.base.parameterized import MethodSettings, follow, settings_of, snapshot, watch
from explorer.base.settings import Integer
from explorer.base.spec import Spec
from explorer.filters.by_name import parse_spec
from explorer.ui.server.inline import Placement, SharedSession
from explorer.ui.server.subjects import Prepare
from explorer.ui.session.links import read_query, write_query
from explorer.ui.session.shown_plots import shown_plots
from explorer.ui.toolkit.plots.plot_data import PlotData


class ExplorerView(pn.viewable.Viewer):
    """What ``explorer.view`` returns. Put it in a Panel layout, or show it in a notebook's cell.

    Attributes
    ----------
    methods : list of MethodSettings
        The line-up. It follows the page, and the page follows when you change one of its objects
        or give it a new list of objects or texts.
    link : str
        The query of this view's link, such as "?page=transform&function=quartic&v=1". It too
        works both ways.
    height : int
        In pixels. The view is as wide as its place.

    Examples
    --------
    >>> import explorer
    >>> view = explorer.view("radar")
    >>> view.methods = ["ukf(kappa=1)", "ekf"]
    >>> view.link += "&step=10"
    >>> view.methods[0].kappa
    1.0
    """

    methods: list[MethodSettings] = param.List(doc="The line-up.")
    link: str = param.String(doc="The query of this view's link.")
    height: int = Integer(720, "In pixels.", bounds=(200, 10_000), softbounds=(300, 1200))

    def __init__(
        self, prepare: Prepare, keys: Mapping[str, str], methods: object = None, only: object = None
    ) -> None:
        super().__init__()
        self._by_slot: dict[int, MethodSettings] = {}
        self._specs: list[tuple[int, Spec]] = []
        self._watchers: list[tuple[MethodSettings, Any]] = []
        controls = None if only is None else _texts(only, "only")
        query = write_query({**keys, **({} if controls is None else {"only": ",".join(controls)})})
        self._shared = SharedSession("", prepare, self._publish)
        self.link = query
        if methods is not None:
            self.methods = methods  # type: ignore[assignment]
        session = self._shared.session
        if set(controls or ()) - session.ui.handlers.keys():
            self._shared.finish()  # Some controls come only with a result, as Track's step does.
        if wrong := [key for key in controls or () if key not in session.ui.handlers]:
            session.show_all_controls()
            raise unknown("control", wrong[0], session.ui.labels)

    @property
    def plots(self) -> list[str]:
        """The names of the page's plots. This waits for the page's results."""
        return list(self._shown_plots())

    def plot(self, name: str) -> Any:
        """One plot of the page as a HoloViews overlay, with its data, labels and legend.

        It waits for the page's results, and needs no browser. What has failed on the page, and
        so is missing from the plot, gives a RuntimeWarning.

        Examples
        --------
        >>> import explorer
        >>> view = explorer.view(lambda x: x**2, mean=[1, 2])
        >>> view.plots
        ['input', 'output']
        >>> figure = view.plot("input") + view.plot("output")
        """
        from explorer.ui.toolkit.plots.overlay import to_holoviews

        plots = self._shown_plots()
        for problem in dict.fromkeys(self._shared.session.ui.problems):
            warnings.warn(problem, RuntimeWarning, stacklevel=2)
        if not (isinstance(name, str) and name in plots):
            raise unknown("plot", name, plots)
        return to_holoviews(plots[name])

    def _shown_plots(self) -> dict[str, PlotData]:
        self._shared.finish()
        session = self._shared.session
        with self._shared.lock:
            return shown_plots(session.ui, session.workspace.lineup)

    def __panel__(self) -> pn.viewable.Viewable:
        return Placement(self._shared, self.param.height)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        if not pn.extension._loaded:
            pn.extension(inline=True)
        return super()._repr_mimebundle_(include, exclude)

    def __repr__(self) -> str:
        return f"<Sigma Explorer view {shorten(self.link, 200)}>"

    def __setattr__(self, key: str, value: Any) -> None:
        """The two-way parameters go to the session first, which may refuse or complete them."""
        if key == "link":
            self._open(value)
        elif key == "methods":
            self._set_methods(value)
        elif key.startswith("_") or key in self.param:
            super().__setattr__(key, value)
        else:
            raise InputError(
                f"A view has no parameter {key}. Set its methods, height or link, "
                f"as in view.link += '&page=tune'."
            )

    def _open(self, link: object) -> None:
        if not isinstance(link, str):
            raise InputError(f"link must be a text such as '?page=track'; got {shorten(link)}.")
        # A widget that is linked both ways sends our own value back.
        if link != self.link or not self._by_slot:
            query = link.partition("?")[2] if link.startswith(("http", "/")) else link
            # A link that names no methods must not reset the user's objects: it gets new ones.
            renew = "methods" not in read_query(query)[0]
            self._change(partial(self._shared.session.open, query), renew=renew)

    def _set_methods(self, methods: Any) -> None:
        if isinstance(methods, str | MethodSettings):
            methods = [methods]
        if not isinstance(methods, Sequence):
            raise InputError(f"methods must be a list of methods or texts; got {shorten(methods)}.")
        specs, lineup = list(map(parse_spec, methods)), self._shared.session.workspace.lineup
        self._change(partial(lineup.set, specs), methods)

    def _method_changed(self, slot: int) -> None:
        spec, lineup = snapshot(self._by_slot[slot]), self._shared.session.workspace.lineup
        if any(entry.slot == slot and entry.spec != spec for entry in lineup.shown):
            self._change(partial(lineup.replace, slot, spec))

    def _change(
        self, action: Callable[[], None], given: Iterable[object] = (), renew: bool = False
    ) -> None:
        """Changes the session, or raises what a visitor would read and leaves it as it was."""
        session = self._shared.session
        with self._shared.lock:
            before = session.link
            session.notices = []
            action()
            session.render()
            if problems := session.notices:
                session.open(before)
                session.render()
            else:
                # The user's own objects stay in the line-up, with the widgets that they have.
                for entry, item in zip(session.workspace.lineup.shown, given, strict=False):
                    if isinstance(item, MethodSettings):
                        self._by_slot = {s: x for s, x in self._by_slot.items() if x is not item}
                        self._by_slot[entry.slot] = item
                if renew:
                    specs = {entry.slot: entry.spec for entry in session.workspace.lineup.shown}
                    kept = self._by_slot.items()
                    self._by_slot = {s: x for s, x in kept if snapshot(x) == specs.get(s)}
        self._publish(always=bool(given))
        if problems:
            raise InputError(" ".join(x.removeprefix("Left out of this link: ") for x in problems))
        self._shared.redraw()

    def _publish(self, always: bool = False) -> None:
        """Sets the parameters from the session."""
        with self._shared.lock:
            link, entries = self._shared.session.link, self._shared.session.workspace.lineup.shown
        specs = [(entry.slot, entry.spec) for entry in entries]
        changed, self._specs = always or specs != self._specs, specs
        with param.parameterized.batch_call_watchers(self):
            if changed:
                self._follow(specs)
                super().__setattr__("methods", _Methods(self._by_slot.values(), self._set_methods))
            super().__setattr__("link", link)

    def _follow(self, specs: Sequence[tuple[int, Spec]]) -> None:
        for settings, watcher in self._watchers:
            settings.param.unwatch(watcher)
        old = self._by_slot
        self._by_slot = {
            slot: follow(old[slot], spec) if slot in old else settings_of(spec)
            for slot, spec in specs
        }
        self._watchers = [
            (settings, watch(settings, partial(self._method_changed, slot)))
            for slot, settings in self._by_slot.items()
        ]


def _reporting(name: str) -> Callable[..., Any]:
    def change(self: "_Methods", *arguments: Any) -> Any:
        changed = list(self)
        result = getattr(changed, name)(*arguments)
        self.on_change(changed)
        getattr(list, name)(self, *arguments)
        return result

    return change


class _Methods(list[MethodSettings]):
    """A list that reports changes in place, which param does not notice."""

    def __init__(self, items: Iterable[MethodSettings], on_change: Callable[[Any], None]) -> None:
        super().__init__(items)
        self.on_change = on_change

    __setitem__, __delitem__ = _reporting("__setitem__"), _reporting("__delitem__")
    append, extend, insert = _reporting("append"), _reporting("extend"), _reporting("insert")
    pop, remove, clear = _reporting("pop"), _reporting("remove"), _reporting("clear")
    reverse = _reporting("reverse")

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def _texts(value: object, name: str) -> list[str]:
    items = value.split(",") if isinstance(value, str) else value
    if not (isinstance(items, Sequence) and all(isinstance(item, str) for item in items)):
        raise InputError(f"{name} must be a list of texts; got {shorten(value)}.")
    return [item.strip() for item in items if item.strip()]
