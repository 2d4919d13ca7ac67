"""What the standard messages say beyond their numbers: units, variances and meanings."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from explorer.problems.logs.formats.ros.fields import Columns
from explorer.problems.logs.table import Meaning, counted

_LEAST_GRAVITY = 0.5
"""Low, as some drivers give accelerations in g."""


class Stream:
    """The columns of a topic, and what is known about them."""

    def __init__(self, name: str, columns: Columns) -> None:
        self.name, self.columns = name, columns
        self.units: dict[str, str] = {}
        self.variances: dict[str, str] = {}
        self.meanings: list[Meaning] = []
        self.notes: list[str] = []

    def state(self, header: str, unit: str, variance: str = "", known: Any = True) -> None:
        """A variance that only some rows state is missing in the others."""
        self.units[header] = unit
        if variance in self.columns and (stated := known & (self.columns[variance] > 0)).any():
            self.columns[variance] = np.where(stated, self.columns[variance], np.nan)
            self.variances[header] = variance

    def provided(self, covariance: str) -> Any:
        """A first entry of −1 marks a quantity that the sensor does not give."""
        return self.columns.get(f"{covariance}[0]", 0) != -1

    def vector(
        self, name: str, unit: str, covariance: str = "", size: int = 3, first: int = 0
    ) -> None:
        """Its x, y and z stand from ``first`` on in a covariance of ``size`` quantities."""
        known = self.provided(covariance)
        for i, axis in enumerate("xyz", first):
            self.state(f"{name}.{axis}", unit, f"{covariance}[{i * (size + 1)}]", known)

    def yaw(self, quaternion: str, variance: str = "", known: Any = True) -> bool:
        """Adds the column, unless the quaternion was left at zero."""
        x, y, z, w = (self.columns[f"{quaternion}.{part}"] for part in "xyzw")
        known = known & (x * x + y * y + z * z + w * w > 0)
        if not known.any():
            return False
        yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        self.columns["yaw"] = np.where(known, yaw, np.nan)
        self.state("yaw", "rad", variance, known)
        return True


def _pose(stream: Stream, name: str, covariance: str = "") -> bool:
    stream.vector(f"{name}.position", "m", covariance, size=6)
    return stream.yaw(f"{name}.orientation", f"{covariance}[35]")


def _twist(stream: Stream, name: str, covariance: str = "") -> None:
    stream.vector(f"{name}.linear", "m/s", covariance, size=6)
    stream.vector(f"{name}.angular", "rad/s", covariance, size=6, first=3)


def _transform(stream: Stream) -> None:
    stream.vector("transform.translation", "m")
    stream.yaw("transform.rotation")


def _odometry(stream: Stream) -> None:
    _twist(stream, "twist.twist", "twist.covariance")
    stream.meanings.append(Meaning("speed", "twist.twist.linear.x"))
    stream.meanings.append(Meaning("turn_rate", "twist.twist.angular.z"))
    if _pose(stream, "pose.pose", "pose.covariance"):
        caveat = "may count from the robot's start, not from east. If so, give it an offset"
        stream.meanings.append(Meaning("heading", "yaw", caveat=caveat))


def _fix(stream: Stream) -> None:
    columns = stream.columns
    fixed = columns["status.status"] != -1
    known = fixed & (columns["position_covariance_type"] != 0)
    for header, unit, entry in (
        ("latitude", "deg", 4),
        ("longitude", "deg", 0),
        ("altitude", "m", 8),
    ):
        columns[header] = np.where(fixed, columns[header], np.nan)
        stream.state(header, unit, f"position_covariance[{entry}]", known)
    stream.meanings += [
        Meaning("latitude", "latitude"),
        Meaning("longitude", "longitude"),
        Meaning("altitude", "altitude"),
    ]
    if stream.variances.keys() >= {"latitude", "longitude"}:
        mean = (columns["position_covariance[0]"] + columns["position_covariance[4]"]) / 2
        columns["horizontal_sd"] = np.sqrt(mean)
        stream.state("horizontal_sd", "m")
        stream.meanings.append(Meaning("hdop", "horizontal_sd"))
    if lost := int((~fixed).sum()):
        stream.notes.append(f"{stream.name}: took {counted(lost, 'row')} with no fix as missing.")


def _imu(stream: Stream) -> None:
    has_gyro = np.any(stream.provided("angular_velocity_covariance"))
    stream.vector("angular_velocity", "rad/s", "angular_velocity_covariance")
    stream.vector("linear_acceleration", "m/s^2", "linear_acceleration_covariance")
    # Without a filter for the orientation, drivers often leave it at the identity.
    turns = any(stream.columns[f"orientation.{axis}"].any() for axis in "xyz")
    given = turns & stream.provided("orientation_covariance")
    has_yaw = stream.yaw("orientation", "orientation_covariance[8]", given)

    means = {axis: _mean(stream.columns[f"linear_acceleration.{axis}"]) for axis in "xyz"}
    axis = max(means, key=lambda axis: abs(means[axis]))
    sign = "+" if means[axis] > 0 else "−"
    finding = f"gravity is on {sign}{axis}"
    if unknown := abs(means[axis]) < _LEAST_GRAVITY:
        axis, sign, finding = "z", "+", "the accelerations show no gravity"
    upright = (sign, axis) == ("+", "z")
    if has_yaw and upright:
        stream.meanings.append(Meaning("heading", "yaw", rank=1))
    if has_gyro:
        rate = f"angular_velocity.{axis}"
        stream.meanings.append(Meaning("turn_rate", rate, 1, 1.0 if sign == "+" else -1.0))
        if unknown or not upright:
            stream.notes.append(
                f"{stream.name}: {finding}, so the turn rate is taken as {sign.strip('+')}{rate}."
            )


def _mean(values: NDArray[Any]) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else 0.0


STANDARD: dict[str, Callable[[Stream], object]] = {
    "sensor_msgs/Imu": _imu,
    "sensor_msgs/NavSatFix": _fix,
    "nav_msgs/Odometry": _odometry,
    "geometry_msgs/TransformStamped": _transform,
    "geometry_msgs/PoseStamped": lambda s: _pose(s, "pose"),
    "geometry_msgs/PoseWithCovarianceStamped": lambda s: _pose(s, "pose.pose", "pose.covariance"),
    "geometry_msgs/TwistStamped": lambda s: _twist(s, "twist"),
    "geometry_msgs/TwistWithCovarianceStamped": lambda s: _twist(
        s, "twist.twist", "twist.covariance"
    ),
    "sensor_msgs/MagneticField": lambda s: s.vector(
        "magnetic_field", "T", "magnetic_field_covariance"
    ),
    "sensor_msgs/FluidPressure": lambda s: s.state("fluid_pressure", "Pa", "variance"),
    "sensor_msgs/Temperature": lambda s: s.state("temperature", "°C", "variance"),
    "sensor_msgs/Range": lambda s: s.state("range", "m", "variance"),
}
