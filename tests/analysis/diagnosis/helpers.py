from dataclasses import replace

from explorer.analysis.diagnosis.diagnose import diagnose, diagnoses
from explorer.problems.scenes import read_scene


def examine(setup, method="cubature"):
    return diagnose(setup, setup.filtered(method).member(0))


def faults(setup, method="cubature"):
    first = next(diagnoses(setup, setup.filtered(method).member(0)))
    return {finding.key for finding in first.having("fault")}


def applied(setup, item):
    """As a click does it, and then through a saved scene file."""
    scene = read_scene(item.scene) if item.scene else setup.scene
    mapping = item.mapping or setup.mapping
    if setup.log:
        scene, mapping = read_scene(scene.toml(log=mapping)), None
    assumed = tuple((dict(setup.assumed) | dict(item.assume)).items())
    return replace(setup, scene=scene, assumed=assumed, mapping=mapping)


def faults_after(setup, finding, method="cubature"):
    item = finding.suggestions[0]
    return faults(applied(setup, item), item.filter or method)
