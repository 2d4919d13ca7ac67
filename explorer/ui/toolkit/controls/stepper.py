"""A card that goes through an explanation stage by stage. stepper.js adds Play and the keys."""

from collections.abc import Callable, Mapping
from functools import partial

from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, icon, tag


def stepper(
    ui: Controls,
    key: str,
    stages: Mapping[str, str],
    current: str,
    on_change: Callable[[str], object],
    sentence: Content,
    *equations: Content,
    aside: Content = None,
    before_first: Callable[[], object] | None = None,
    after_last: Callable[[], object] | None = None,
) -> Html:
    """``stages`` maps values to short titles. The buttons' keys are key, key.back and key.next.

    Back and Next stop at the ends, unless ``before_first`` and ``after_last`` lead on from there.
    """
    values = list(stages)
    place = values.index(current)
    ui.handlers[key], ui.labels[key] = on_change, "Stage"
    ui.readings[key] = place + 1
    back = partial(on_change, values[place - 1]) if place else before_first
    forward = partial(on_change, values[place + 1]) if current != values[-1] else after_last

    # These stay in an embedded view, which hides the controls that its link does not name.
    def move(way: str, label: Content, go: Callable[[], object] | None, look: str = "") -> Html:
        help = "Or press ←" if way == "back" else "Or press →"
        # A disabled button would lose the focus, and an embedded view its keys with it.
        state = {"aria_disabled": None if go else "true", "data_way": way, "data_live_kept": True}
        return ui.button(f"{key}.{way}", label, go or (lambda: None), help, look=look, **state)

    names = [
        tag(
            "button.done" if index < place else "button",
            tag("b", str(index + 1)),
            tag("span", title),
            data_key=key,
            value=value,
            aria_label=f"Stage {index + 1}: {title}",
            aria_current="step" if index == place else None,
            data_tip=None if index == place else title,
            data_live_kept=True,
        )
        for index, (value, title) in enumerate(stages.items())
    ]
    play = tag("button.play", icon("play"), "Play", data_way="play", data_tip="Play the stages")
    buttons = move("back", "Back", back), play, move("next", "Next", forward, "primary")
    return tag(
        "section.card.walk",
        tag("header", tag("nav", names, aria_label="Stages"), aside, tag(".moves", buttons)),
        ui.rejection(key),
        tag(".stage", tag("p", sentence, role="status"), tag("div", equations)),
        data_id=key,
        tabindex=-1,
    )
