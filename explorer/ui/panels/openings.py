"""The line-ups that examples open with for a new visitor.

A link leaves out an example's own line-up, so changing that would change released links. The link
key ``opening=2`` asks for the revised ones, and an address without any key starts with it.
"""

from explorer.problems.scenes import shipped_scene
from explorer.ui.panels.function_choice import FunctionChoice
from explorer.ui.panels.scene_choice import SceneChoice

NEWEST = {"opening": "2"}

# By example, the method that is left out because it would be drawn on top of the unscented one.
_FUNCTIONS = {"polar": "gauss_hermite(3)"}
_SCENES = dict.fromkeys(("radar", "radar_range_rate", "bearings_only", "reentry"), "cubature")


def revised(
    texts: tuple[str, ...], function: FunctionChoice, scene: SceneChoice
) -> tuple[str, ...]:
    """A visitor's own scene keeps the line-up that it names; an edited example is not one."""
    twin = None
    if function.function in _FUNCTIONS and texts == function.opening_lineup():
        twin = _FUNCTIONS[function.function]
    elif scene.scene in _SCENES:
        shipped = shipped_scene(scene.scene)
        if (texts, scene.problem.title) == (shipped.lineup, shipped.title):
            twin = _SCENES[scene.scene]
    return tuple(text for text in texts if text != twin)
