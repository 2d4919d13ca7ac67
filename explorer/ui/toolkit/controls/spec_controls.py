"""The controls of any ``Spec``, made from its declared settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from explorer.base.errors import unknown
from explorer.base.settings import Number, Reals, Setting
from explorer.base.spec import Nested, Spec
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, join, row, tag

_UNFOLDED = 2  # Up to this many advanced settings are shown without a fold.


@dataclass(frozen=True)
class SpecControls:
    ui: Controls
    key: str
    spec: Spec
    on_change: Callable[[Any], object]
    dimension: int
    under: Callable[[str], Content] = lambda path: None
    """What goes under the slider at a path of ``Spec.walk``."""

    def html(self) -> Html:
        return self._settings(self.spec, "")

    def _set(self, path: str, value: Any) -> None:
        self.on_change(self.spec.changed(path, value) if path else value)

    def _settings(self, spec: Spec, prefix: str) -> Html:
        shown: list[Content] = []
        folded: list[Content] = []
        for name, setting in spec.settings().items():
            control = self._setting(prefix + name, setting, getattr(spec, name))
            (folded if setting.advanced else shown).append(control)
        if not prefix and len(folded) <= _UNFOLDED:
            shown, folded = shown + folded, []
        more = fold(f"More of {spec.title}" if prefix else "More", folded) if folded else None
        return join(self._presets(spec, prefix), shown, more)

    def _presets(self, spec: Spec, prefix: str) -> Content:
        if not (presets := spec.presets(self.dimension)):
            return None
        versions = {name: replace(spec, **values) for name, values in presets.items()}
        current = next((name for name, version in versions.items() if version == spec), "")

        def choose(name: str) -> None:
            if name not in versions:
                raise unknown("preset", name, versions)
            self._set(prefix.rstrip("."), versions[name])

        options = ({} if current else {"": "None of the presets"}) | {
            name: name for name in versions
        }
        help = "The values that a book or library uses, worked out for this dimension."
        key = f"{self.key}.{prefix}preset"
        return self.ui.select(key, "Preset", current, options, choose, help)

    def _setting(self, path: str, setting: Setting, value: Any, label: str = "") -> Content:
        ui, key, assign = self.ui, f"{self.key}.{path}", partial(self._set, path)
        if isinstance(setting, Reals):
            return self._list(path, setting, value)
        if isinstance(setting, Nested):
            menu = ui.setting(key, setting, value, assign)
            inner = self._settings(value, f"{path}.")
            return menu, tag(".nested", inner, data_id=f"{key}.{value.name}") if inner else None
        under = self.under(path) if isinstance(setting, Number) else None
        return ui.setting(key, setting, value, assign, label=label, under=under)

    def _list(self, path: str, setting: Reals, values: tuple[float, ...]) -> Content:
        most = setting.most(self.dimension)
        if most == 0:
            return None
        sliders = [
            self._setting(f"{path}.{index}", setting.each, value, setting.item_label(index))
            for index, value in enumerate(values)
        ]
        key, buttons = f"{self.key}.{path}", []
        if len(values) < most:
            label = setting.item_label(len(values))
            longer = partial(self._set, path, (*values, setting.each.default))
            buttons.append(self.ui.button(f"{key}.add", f"+ {label}", longer, setting.doc))
        if len(values) > 1:
            label = setting.item_label(len(values) - 1)
            shorter = partial(self._set, path, values[:-1])
            buttons.append(self.ui.button(f"{key}.drop", f"− {label}", shorter, setting.doc))
        return sliders, row(buttons) if buttons else None
