"""Writes bags for tests and benchmarks, above all that of a robot on a known path."""

from contextlib import contextmanager
from functools import cache

import numpy as np
from pymap3d import enu2geodetic
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

FORMS = ("bag", "mcap", "db3")
START = 1_700_000_000 * 10**9
LAG = 5_000_000
"""From a header's stamp to the record time, in ns."""
ORIGIN = (48.0, 11.0, 500.0)
SPEED, TURN_RATE = 2.0, 0.1
SD = {"fix": 0.5, "speed": 0.05, "gyro": 0.01, "wheel_turn_rate": 0.03}
_typestore = cache(get_typestore)


def truth(t):
    """East, north and heading after ``t`` seconds: a left turn from ORIGIN, at first due east."""
    heading, radius = TURN_RATE * np.asarray(t), SPEED / TURN_RATE
    return radius * np.sin(heading), radius * (1 - np.cos(heading)), heading


class Bag:
    def __init__(self, writer, form):
        self.writer, self.form, self.connections = writer, form, {}
        self.store = _typestore(Stores.ROS1_NOETIC if form == "bag" else Stores.ROS2_HUMBLE)

    def define(self, msgtype, text):
        """All bags share their types, so a name can have only one definition."""
        self.store.register(get_types_from_msg(text, msgtype))

    def message(self, msgtype, values):
        """From nested dictionaries. What they leave out is zero or empty."""
        fields = self.store.fielddefs[msgtype][1]
        return self.store.types[msgtype](*(self._value(x, values.get(name)) for name, x in fields))

    def _value(self, field, given):
        kind, detail = field
        if kind == Nodetype.NAME:
            return self.message(detail, given or {})
        if kind == Nodetype.BASE:
            return given or ("" if detail[0] == "string" else 0)
        item, length = detail
        given = [0] * length * (kind == Nodetype.ARRAY) if given is None else given
        if item[0] == Nodetype.NAME or item[1][0] == "string":
            return [self._value(item, each) for each in given]
        return np.asarray(given, dtype=item[1][0])

    def write(self, topic, msgtype, t, **values):
        """Stamps a message ``t`` seconds after START, unless ``values`` has a header."""
        stamp = START + round(t * 1e9)
        message = self.message(msgtype, {"header": header(stamp)} | values)
        serialise = self.store.serialize_ros1 if self.form == "bag" else self.store.serialize_cdr
        if topic not in self.connections:
            self.connections[topic] = self.writer.add_connection(
                topic, msgtype, typestore=self.store
            )
        self.writer.write(self.connections[topic], stamp + LAG, serialise(message, msgtype))

    def declare(self, topic, msgtype, definition):
        """A connection with any text as its definition."""
        digest = {"md5sum" if self.form == "bag" else "rihs01": "0"}
        return self.writer.add_connection(topic, msgtype, msgdef=definition, **digest)


def header(stamp):
    return {"stamp": {"sec": stamp // 10**9, "nanosec": stamp % 10**9}}


@contextmanager
def writing(folder, form, compression=None):
    """Yields a Bag. Its ``path`` is the file; for ROS 2, the bag's folder is the file's parent."""
    if form == "bag":
        path = folder / "robot.bag"
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        path = folder / f"robot_{form}" / f"robot_{form}.{form}"
        plugin = rosbag2.StoragePlugin["MCAP" if form == "mcap" else "SQLITE3"]
        writer = rosbag2.Writer(path.parent, version=9, storage_plugin=plugin)
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        bag = Bag(writer, form)
        bag.path = path
        yield bag


def robot_bag(folder, form="bag", seconds=20.0, *, image_bytes=0, compression=None, seed=0):
    """Writes /imu/data at 50 Hz, /odom at 10 Hz and /fix at 5 Hz, and returns the file's path.

    The noise is that of SD, which the covariances state. Images go to /camera at 10 Hz.
    """
    rng = np.random.default_rng(seed)
    image = rng.integers(256, size=image_bytes, dtype=np.uint8)
    with writing(folder, form, compression) as bag:
        for step in range(round(seconds * 50)):
            t = step / 50
            east, north, heading = truth(t)
            orientation = {"z": np.sin(heading / 2), "w": np.cos(heading / 2)}
            bag.write(
                "/imu/data",
                "sensor_msgs/msg/Imu",
                t,
                orientation=orientation,
                angular_velocity={"z": rng.normal(TURN_RATE, SD["gyro"])},
                angular_velocity_covariance=np.eye(3).ravel() * SD["gyro"] ** 2,
                linear_acceleration={"y": SPEED * TURN_RATE, "z": 9.81},
            )
            if step % 5 == 0:
                sd = np.array([SD["speed"], 0, 0, 0, 0, SD["wheel_turn_rate"]])
                speed, rate = rng.normal([SPEED, TURN_RATE], sd[[0, 5]])
                twist = {"linear": {"x": speed}, "angular": {"z": rate}}
                bag.write(
                    "/odom",
                    "nav_msgs/msg/Odometry",
                    t,
                    pose={
                        "pose": {"position": {"x": east, "y": north}, "orientation": orientation}
                    },
                    twist={"twist": twist, "covariance": np.diag(sd**2).ravel()},
                )
            if step % 10 == 0:
                position = enu2geodetic(*rng.normal([east, north, 0], SD["fix"]), *ORIGIN)
                bag.write(
                    "/fix",
                    "sensor_msgs/msg/NavSatFix",
                    t,
                    **dict(zip(("latitude", "longitude", "altitude"), position, strict=True)),
                    position_covariance=np.eye(3).ravel() * SD["fix"] ** 2,
                    position_covariance_type=2,
                )
            if image_bytes and step % 5 == 0:
                bag.write("/camera", "sensor_msgs/msg/Image", t, data=image)
    return bag.path
