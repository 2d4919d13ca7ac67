"""The units and meanings of the fields in PX4's standard topics."""

import math

from explorer.problems.logs.table import Meaning

INTEGERS = {"lat": 1e7, "lon": 1e7, "alt": 1e3, "alt_ellipsoid": 1e3}
"""What older logs store for a degree or a metre."""
OF_THE_FIX = {"alt_ellipsoid", "altitude_ellipsoid_m", "vel_n_m_s", "vel_e_m_s", "vel_d_m_s"}
"""Like the fields that have a meaning, these are void while there is no fix."""

_ENDINGS = {
    "_m_s2": "m/s^2",
    "_m_s": "m/s",
    "_rad_s": "rad/s",
    "_deg": "deg",
    "_m": "m",
    "_meter": "m",
    "_pa": "Pa",
    "_ga": "gauss",
    "_celcius": "°C",
    "_celsius": "°C",
}
_POSITION = {"lat lon": "deg", "alt alt_ellipsoid eph epv": "m"}
_GPS = _POSITION | {"cog_rad heading": "rad"}
_LOCAL = {
    "x y z ref_alt dist_bottom eph epv": "m",
    "vx vy vz": "m/s",
    "ax ay az": "m/s^2",
    "heading yaw": "rad",
    "ref_lat ref_lon": "deg",
}
_UNITS = {
    "battery_status": {"voltage_v": "V", "current_a": "A", "discharged_mah": "mAh"},
    "distance_sensor": {"current_distance": "m"},
    "sensor_accel": {"x y z": "m/s^2", "temperature": "°C"},
    "sensor_baro": {"temperature": "°C"},  # Its pressure was in mbar, and is now in Pa.
    "sensor_combined": {"gyro_rad": "rad/s"},
    "sensor_gps": _GPS,
    "sensor_gyro": {"x y z": "rad/s", "temperature": "°C"},
    "sensor_mag": {"x y z": "gauss", "temperature": "°C"},
    "vehicle_acceleration": {"xyz": "m/s^2"},
    "vehicle_angular_velocity": {"xyz": "rad/s"},
    "vehicle_attitude": {"rollspeed pitchspeed yawspeed": "rad/s"},
    "vehicle_global_position": _POSITION | {"vel_n vel_e vel_d": "m/s", "yaw": "rad"},
    "vehicle_gps_position": _GPS,
    "vehicle_local_position": _LOCAL,
}


# PX4's axes are forward, right, down: angles run clockwise, and headings from north.
def _turn_rate(column: str, rank: int) -> Meaning:
    return Meaning("turn_rate", column, rank, scale=-1)


def _heading(column: str, rank: int) -> Meaning:
    return Meaning("heading", column, rank, scale=-1, offset=math.pi / 2)


def _fix(rank: int) -> tuple[Meaning, ...]:
    return (
        *(Meaning("latitude", x, rank) for x in ("lat", "latitude_deg")),
        *(Meaning("longitude", x, rank) for x in ("lon", "longitude_deg")),
        *(Meaning("altitude", x, rank) for x in ("alt", "altitude_msl_m")),
        Meaning("speed", "vel_m_s", rank),
        Meaning("hdop", "hdop", rank),
        _heading("cog_rad", 0),
    )


MEANINGS = {
    "vehicle_gps_position": _fix(2),
    "sensor_gps": _fix(1),
    "vehicle_global_position": (*_fix(0), _heading("yaw", 1)),
    "vehicle_local_position": (_heading("heading", 2), _heading("yaw", 2)),
    "sensor_combined": (_turn_rate("gyro_rad[2]", 2),),
    "vehicle_angular_velocity": (_turn_rate("xyz[2]", 1),),
    "sensor_gyro": (_turn_rate("z", 0),),
}


def unit_of(topic: str, field: str) -> str:
    """Empty if it is not known."""
    field = field.partition("[")[0]
    for fields, unit in _UNITS.get(topic, {}).items():
        if field in fields.split():
            return unit
    return next((unit for ending, unit in _ENDINGS.items() if field.endswith(ending)), "")
