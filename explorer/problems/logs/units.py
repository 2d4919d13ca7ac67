"""Units of measure: what a text such as ``mV`` or ``m s^-1`` means, and how to convert it."""

import math
import re
import unicodedata
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from explorer.base.arrays import Array


class Unit(NamedTuple):
    powers: tuple[int, ...]
    """Of m, kg, s, A, K, mol and rad. With rad among them, no angle passes for a ratio."""
    size: float = 1
    """In SI units."""
    zero: float = 0
    """The kelvins at which a scale of temperature starts."""

    @property
    def quantity(self) -> str:
        """Its name, such as "speed"; empty for an uncommon one."""
        return _quantities().get(self.powers, "")

    def to(self, target: "Unit", values: Array) -> Array:
        scaled = values * (self.size / target.size)
        return scaled + (self.zero - target.zero) / target.size


def _si(size: float = 1, zero: float = 0, **powers: int) -> Unit:
    bases = ("m", "kg", "s", "A", "K", "mol", "rad")
    return Unit(tuple(powers.get(base, 0) for base in bases), size, zero)


_DEGREE, _GRAVITY, _DAY, _POUND = math.pi / 180, 9.80665, 86_400, 0.45359237
_PASCAL = {"kg": 1, "m": -1, "s": -2}

# Each entry lists the spellings of a unit. The first is the one that is written to files.
_ANY_CASE = {
    "s sec secs second seconds": _si(s=1),
    "ms msec millis milliseconds": _si(1e-3, s=1),
    "us usec micros microseconds": _si(1e-6, s=1),
    "ns nsec nanos nanoseconds": _si(1e-9, s=1),
    "min minutes": _si(60, s=1),
    "h hours": _si(3600, s=1),
    "day days": _si(_DAY, s=1),
    "m metres meters": _si(m=1),
    "mm": _si(1e-3, m=1),
    "cm": _si(1e-2, m=1),
    "km": _si(1e3, m=1),
    "ft feet": _si(0.3048, m=1),
    "nmi": _si(1852, m=1),
    "m/s mps m/sec": _si(m=1, s=-1),
    "mm/s": _si(1e-3, m=1, s=-1),
    "cm/s": _si(1e-2, m=1, s=-1),
    "km/s": _si(1e3, m=1, s=-1),
    "km/h kmh kph kmph": _si(1 / 3.6, m=1, s=-1),
    "ft/s": _si(0.3048, m=1, s=-1),
    "mph": _si(0.44704, m=1, s=-1),
    "kn kt kts knots": _si(1852 / 3600, m=1, s=-1),
    "m/s^2 m/s2 m/s/s mps2": _si(m=1, s=-2),
    "g": _si(_GRAVITY, m=1, s=-2),
    "rad radian radians": _si(rad=1),
    "mrad": _si(1e-3, rad=1),
    "deg ° degree degrees": _si(_DEGREE, rad=1),
    "compass": _si(_DEGREE, rad=1),
    "rad/s radps rad/sec": _si(rad=1, s=-1),
    "deg/s °/s dps degps deg/sec": _si(_DEGREE, rad=1, s=-1),
    "rpm": _si(math.pi / 30, rad=1, s=-1),
    "latitude": _si(m=1),
    "longitude": _si(m=1),
}
_WITH_PREFIX = {
    "m metre meter": _si(m=1),
    "s sec second": _si(s=1),
    "g gram": _si(1e-3, kg=1),
    "rad radian": _si(rad=1),
    "deg degree": _si(_DEGREE, rad=1),
    "dps": _si(_DEGREE, rad=1, s=-1),
    "A amp ampere": _si(A=1),
    "K kelvin": _si(K=1),
    "mol mole": _si(mol=1),
    "L litre liter": _si(1e-3, m=3),
    "Hz hertz": _si(s=-1),
    "N newton": _si(kg=1, m=1, s=-2),
    "Pa pascal": _si(**_PASCAL),
    "bar": _si(1e5, **_PASCAL),
    "Torr": _si(101_325 / 760, **_PASCAL),
    "J Nm joule": _si(kg=1, m=2, s=-2),
    "Wh": _si(3600, kg=1, m=2, s=-2),
    "W watt": _si(kg=1, m=2, s=-3),
    "C As coulomb": _si(A=1, s=1),
    "Ah": _si(3600, A=1, s=1),
    "V volt": _si(kg=1, m=2, s=-3, A=-1),
    "Ω ohm": _si(kg=1, m=2, s=-3, A=-2),
    "S siemens": _si(kg=-1, m=-2, s=3, A=2),
    "F farad": _si(kg=-1, m=-2, s=4, A=2),
    "H henry": _si(kg=1, m=2, s=-2, A=-2),
    "Wb weber": _si(kg=1, m=2, s=-2, A=-1),
    "T tesla": _si(kg=1, s=-2, A=-1),
    "G gauss": _si(1e-4, kg=1, s=-2, A=-1),
}
_WITHOUT_PREFIX = {
    "mins minute": _si(60, s=1),
    "hr hrs hour": _si(3600, s=1),
    "d": _si(_DAY, s=1),
    "wk wks week": _si(7 * _DAY, s=1),
    "month": _si(365.25 / 12 * _DAY, s=1),
    "yr yrs year": _si(365.25 * _DAY, s=1),
    "in inch inches": _si(0.0254, m=1),
    "foot": _si(0.3048, m=1),
    "yd yard": _si(0.9144, m=1),
    "mi mile": _si(1609.344, m=1),
    "NM": _si(1852, m=1),
    "knot": _si(1852 / 3600, m=1, s=-1),
    "ms2 mss": _si(m=1, s=-2),
    "rads": _si(rad=1, s=-1),
    "degs": _si(_DEGREE, rad=1, s=-1),
    "mg mG": _si(1e-3 * _GRAVITY, m=1, s=-2),
    "ug uG": _si(1e-6 * _GRAVITY, m=1, s=-2),
    "arcmin": _si(_DEGREE / 60, rad=1),
    "arcsec": _si(_DEGREE / 3600, rad=1),
    "rev revolution": _si(math.tau, rad=1),
    "rpm": _si(1 / 60, s=-1),
    "t tonne": _si(1e3, kg=1),
    "lb lbs": _si(_POUND, kg=1),
    "lbf": _si(_POUND * _GRAVITY, kg=1, m=1, s=-2),
    "kgf": _si(_GRAVITY, kg=1, m=1, s=-2),
    "psi": _si(_POUND * _GRAVITY / 0.0254**2, **_PASCAL),
    "atm": _si(101_325, **_PASCAL),
    "mmHg": _si(133.322387415, **_PASCAL),
    "inHg": _si(25.4 * 133.322387415, **_PASCAL),
    "°C C degC celsius": _si(1, 273.15, K=1),
    "°F F degF fahrenheit": _si(5 / 9, 459.67 * 5 / 9, K=1),
    "°K degK": _si(K=1),
    "1 fraction": _si(),
    "% pct percent": _si(1e-2),
    "‰": _si(1e-3),
    "ppm": _si(1e-6),
    "ppb": _si(1e-9),
}
_PREFIXES = {
    **dict(zip("qryzafpnum", range(-30, 0, 3), strict=True)),
    **dict(zip("kMGTPEZYRQ", range(3, 33, 3), strict=True)),
    "": 0,
    "c": -2,
    "d": -1,
    "da": 1,
    "h": 2,
}
_PREFIX_WORDS = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1}
_PREFIX_WORDS |= {"": 0, "hecto": 2, "kilo": 3, "mega": 6, "giga": 9}

_NAMES = {word: words.split()[0] for words in _ANY_CASE for word in words.split()}
_NAMED = {words.split()[0]: unit for words, unit in _ANY_CASE.items()}
_FACTOR = re.compile(r"(/?)([^\s\d/^+-]+)(?:\^?([-+]?\d))?(?: |(?=/)|$)")
_LONGEST, _MOST_FACTORS = 40, 5


@cache
def _symbols() -> tuple[dict[str, list[Unit]], dict[str, list[Unit]]]:
    """The meanings of each symbol: as it is written, and in lower case."""
    exact: dict[str, list[Unit]] = {}
    folded: dict[str, list[Unit]] = {}
    for table in (_WITHOUT_PREFIX, _WITH_PREFIX):
        for word, unit in ((w, unit) for words, unit in table.items() for w in words.split()):
            spelled_out = len(word) > 2 and word.islower()
            prefixes = _PREFIXES | (_PREFIX_WORDS if spelled_out else {})
            for prefix, power in prefixes.items() if table is _WITH_PREFIX else [("", 0)]:
                scaled = unit._replace(size=unit.size * 10.0**power)
                for symbol in (prefix + word, prefix + word + "s")[: 1 + spelled_out]:
                    exact.setdefault(symbol, []).append(scaled)
                    # Only the everyday prefixes, or "pa" would be a picoampere.
                    if (prefix in _PREFIX_WORDS or prefix in "numhk") and word not in ("G", "NM"):
                        folded.setdefault(symbol.casefold(), []).append(scaled)
    folded |= {"mhz": exact["MHz"], "mpa": exact["MPa"]}  # Hardly anyone means milli by these.
    return exact, folded


def _normal(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    return " ".join(text.replace("μ", "u").replace("−", "-").split())


def common_name(text: str) -> str:
    """The name of a unit of time or motion that is known in any letter case; else empty."""
    return _NAMES.get(_normal(text).replace(" ", "").casefold(), "")


def unit_name(text: str) -> str:
    """A unit as a mapping holds it; empty if it is unknown."""
    return common_name(text) or (text.strip() if meanings(text) else "")


def _symbol_meanings(symbol: str, any_case: bool) -> list[Unit]:
    exact, folded = _symbols()
    found = [_NAMED[name]] if (name := common_name(symbol)) else []
    found += exact.get(symbol, [])
    if any_case and re.fullmatch(r"M(?i:ohms?|wh?)", symbol):  # Here mega is as common as milli.
        found += exact["M" + symbol[1:].lower().replace("w", "W")]
    elif any_case:
        found += folded.get(symbol.casefold(), [])
    return found


@lru_cache(maxsize=1024)
def meanings(text: str, any_case: bool = True) -> tuple[Unit, ...]:
    """All that a text can mean, the likeliest first: ``g`` is an acceleration, or a gram."""
    if len(text) > _LONGEST or not (text := _normal(text)):
        return ()
    text = re.sub(r"(?i)(°|\bdeg(?:rees?)?)[ _/]?(celsius|fahrenheit|[CFK])\b", _scale, text)
    if found := _symbol_meanings(text, any_case) or _compound(text, any_case):
        return tuple(dict.fromkeys(found))
    return (_NAMED[name],) if (name := common_name(text)) else ()


def _scale(match: re.Match[str]) -> str:
    return "°" + match[2][0].upper()


def _compound(text: str, any_case: bool) -> list[Unit]:
    """Products and quotients, such as m/s², m s^-1, N·m or J/(kg K)."""
    text = re.sub(r"(?:\^|\*\*)[({]?([-+]?\d)[)}]?", r"^\1", text)
    text = re.sub(r"[ *·⋅.]+", " ", re.sub(r" ?/ ?| per ", "/", text.replace("/per/", "/")))
    text = re.sub(r"/\(([^()/]*)\)", lambda m: "/" + m[1].replace(" ", "/"), text)
    text = re.sub(r"^(k?m|rad|deg)(?=[sh]\^?-)", r"\1 ", re.sub(r"^1/", "/", text))
    factors = _FACTOR.findall(text)
    if _FACTOR.sub("", text) or len(factors) > _MOST_FACTORS:
        return []
    powers = [int(power or 1) * (-1 if below else 1) for below, _, power in factors]
    found = []
    for units in product(*(dict.fromkeys(_symbol_meanings(x, any_case)) for _, x, _ in factors)):
        size = math.prod(unit.size**power for unit, power in zip(units, powers, strict=True))
        if 1e-60 < size < 1e60:
            found.append(Unit(tuple(np.dot(powers, [u.powers for u in units]).tolist()), size))
    return found


def conversion(unit: str, target: str) -> tuple[Unit, Unit] | None:
    """The meanings in which the two measure the same quantity, if there are any."""
    targets = meanings(target, any_case=False) or meanings(target)
    pairs = product(meanings(unit), targets)
    return next(((given, goal) for given, goal in pairs if given.powers == goal.powers), None)


_USUAL = {
    "time": "s ms us ns min h day week year",
    "length": "m mm cm km ft nmi um in mi latitude longitude",
    "speed": "m/s mm/s cm/s km/s km/h ft/s mph kn",
    "acceleration": "m/s^2 g mg ft/s^2",
    "angle": "rad mrad deg compass",
    "turn rate": "rad/s deg/s rpm deg/h",
    "frequency": "Hz kHz MHz",
    "mass": "kg lb",
    "force": "N mN lbf",
    "pressure": "Pa hPa kPa MPa mbar bar psi mmHg",
    "energy": "J kJ Wh kWh",
    "power": "W mW kW MW",
    "voltage": "V mV uV kV",
    "current": "A mA uA",
    "charge": "Ah mAh",
    "resistance": "Ω mΩ kΩ MΩ",
    "magnetic field": "T mT uT nT gauss mgauss",
    "temperature": "K °C °F",
    "ratio": "% ppm",
}


@cache
def _quantities() -> dict[tuple[int, ...], str]:
    return {meanings(names.split()[0])[0].powers: name for name, names in _USUAL.items()}


def usual_units(target: str = "") -> list[str]:
    """For menus and messages: those that convert to the target, or all if it is unknown."""
    names = " ".join(_USUAL.values()).split()
    return [name for name in names if not meanings(target) or conversion(name, target)]
