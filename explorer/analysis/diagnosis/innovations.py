"""A consistent filter's innovations are unbiased, white, Gaussian and as large as it predicts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from explorer.analysis.diagnosis.findings import (
    FEWEST,
    DiagnosedRun,
    Evidence,
    Finding,
    amount,
    constant_band,
    judged,
)
from explorer.analysis.evaluation import statistics
from explorer.analysis.evaluation.accuracy import mean_of
from explorer.analysis.evaluation.consistency import (
    LEAST_CORRELATION,
    NIS_FACTOR,
    expects_outliers,
    has_nis_band,
)
from explorer.base import definitions
from explorer.base.arrays import Array, Mask
from explorer.base.numbers import readable
from explorer.filters.metrics.scores import chi_square_band, nees
from explorer.filters.results import Run
from explorer.problems.scenes.scene import Sensor

LEAST_BIAS = 0.1
LEAST_KURTOSIS = 4.5
_OUTLIER_SD = 3.5
"""In standard deviations. One Gaussian value in 2,000 is further out."""
_RECENT = 8
_SWINGS = 0.3
"""With fewer sudden far values than this for each gradual one, they only begin the swings."""
_BAND_LEVEL = 0.99
_BAND_SD = NormalDist().inv_cdf((1 + _BAND_LEVEL) / 2)


def innovation_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    """NIS, bias, correlation and tails for each sensor, each on its worst measurement."""
    run = diagnosed.run
    whole = run.innovations / np.sqrt(np.einsum("kii->ki", run.innovation_covs))
    whole[: diagnosed.misfit] = np.nan
    robust, z = expects_outliers(run), whole.copy()
    counts = np.isfinite(z).sum(axis=0)
    tested = np.flatnonzero(counts >= FEWEST).tolist()
    for place in tested if robust else ():
        reach = _OUTLIER_SD * max(statistics.robust_spread(_finite(z[:, place])), 1)
        far = np.abs(z[:, place] - np.nanmedian(z[:, place])) > reach
        if counts[place] - far.sum() >= FEWEST:
            z[far, place] = np.nan
    for sensor in diagnosed.scene.sensors:
        if not (places := [place for place in sensor.rows if place in tested]):
            continue
        if has_nis_band(run):
            yield _level(diagnosed, sensor, places, z, len(tested) + len(diagnosed.scene.sensors))
        yield _bias(diagnosed, sensor, places, z, len(tested))
        yield _correlation(diagnosed, sensor, places, z, len(tested))
        tails = _tails(diagnosed, sensor, places, whole, len(tested))
        if robust and tails.status == "fault":
            advice = "This filter is built for that, so the other tests leave those readings out."
            tails = replace(tails, status="note", advice=advice)
        yield tails


def start_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    run, rows = diagnosed.run, diagnosed.misfit
    if not rows:
        return
    early, later = mean_of(run.nis[:rows]), mean_of(run.nis[rows:])
    evidence = Evidence(
        "NIS at the start and after it",
        "NIS",
        f"{definitions.NIS} The other tests leave out the marked steps.",
        dots=run.nis,
        marked=np.where(np.arange(len(run.nis)) < rows, run.nis, np.nan),
        log=True,
        legend="red: the start",
    )
    steps = f"the first {rows:,} steps" if rows > 1 else "the first step"
    text = f"The mean NIS is {readable(early)} in {steps}, and {readable(later)} after that."
    advice = "The prior is far from the true start, or so wide that the first updates go wrong."
    title, size = "The start does not fit", math.log(early)
    yield Finding("start", "", "fault", title, text, evidence, size, advice=advice)


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _sensor_nis(run: Run, places: list[int], z: Array) -> tuple[Array, Array]:
    """The NIS of one sensor's values alone, and its degrees of freedom, in each row."""
    observed = np.isfinite(z[:, places])
    covs = run.innovation_covs[:, places][:, :, places]
    covs = np.where(observed[:, :, None] & observed[:, None], covs, np.eye(len(places)))
    nis = nees(np.where(observed, run.innovations[:, places], 0), covs)
    dofs = np.where(observed.any(axis=1) & np.isfinite(nis), observed.sum(axis=1), np.nan)
    return nis + 0 * dofs, dofs


def _level(
    diagnosed: DiagnosedRun, sensor: Sensor, places: list[int], z: Array, tests: int
) -> Finding:
    """Tests the sensor's NIS, and each measurement's too, since their faults might cancel."""
    series = [(sensor.name, *_sensor_nis(diagnosed.run, places, z))]
    for place in places if len(places) > 1 else ():
        name = diagnosed.scene.measurements[place].name
        series.append((name, z[:, place] ** 2, 1 + 0 * z[:, place]))

    def test(nis: Array, dofs: Array) -> tuple[bool, float, float, float]:
        total, dof = float(np.nansum(nis)), float(np.nansum(dofs)) or 1.0
        p, ratio = min(1.0, tests * statistics.level_p(total, dof)), max(total / dof, 1e-300)
        size = abs(math.log(ratio))
        return judged(p, size > math.log(NIS_FACTOR)) == "fault", size, p, ratio

    results = [test(nis, dofs) for _, nis, dofs in series]
    worst = results.index(max(results))
    # Report the whole sensor, unless one of its measurements stands out.
    if results[0][0] == results[worst][0] and (
        not results[0][0] or results[worst][1] < results[0][1] + math.log(NIS_FACTOR)
    ):
        worst = 0
    (raised, size, p, ratio), (name, nis, dofs) = results[worst], series[worst]
    expected, count = float(np.nanmean(dofs)), int(np.isfinite(dofs).sum())
    low, high = chi_square_band(expected, count, _BAND_LEVEL)
    after, over = (" after the start", "those steps") if diagnosed.misfit else ("", "the whole run")
    text = (
        f"The mean NIS of {name}{after} is {readable(ratio * expected)}. Over {over}, a "
        f"consistent filter's is {readable(low)} to {readable(high)}."
    )
    title, advice = f"NIS of {sensor.name}", ""
    if raised:
        title = f"{'Overconfident' if ratio > 1 else 'Conservative'} about {sensor.name}"
        advice = f"The innovations are {'larger' if ratio > 1 else 'smaller'} than it predicts."
    # A row that lacks some of the sensor's values is scaled up, so that one band serves all.
    scaled = nis * expected / dofs
    mean, counts = statistics.running_mean(scaled)
    sizes, where = np.unique(counts, return_inverse=True)
    evidence = Evidence(
        f"NIS of {name}",
        "NIS",
        f"{definitions.NIS} Dots: each reading. Line: their running mean, which a consistent "
        "filter keeps in the band. That is a mean of fewer readings than the whole run's, so its "
        "band is wider.",
        dots=scaled,
        line=mean,
        band=chi_square_band(expected, sizes, _BAND_LEVEL)[:, where],
        log=True,
    )
    status = judged(p, raised)
    return Finding("nis", sensor.name, status, title, text, evidence, size, p, advice)


def mean_evidence(title: str, label: str, values: Array) -> Evidence:
    mean, counts = statistics.running_mean(values)
    half = _BAND_SD * np.nanstd(values) / np.sqrt(counts)
    help = "Dots: each reading. Line: their running mean, which stays in the band without a bias."
    return Evidence(title, label, help, dots=values, line=mean, band=np.array([-half, half]))


def _bias(
    diagnosed: DiagnosedRun, sensor: Sensor, places: list[int], z: Array, tests: int
) -> Finding:
    p, place = min((statistics.mean_p(_finite(z[:, place])), place) for place in places)
    item, own = diagnosed.scene.measurements[place], _finite(z[:, place])
    innovations = diagnosed.run.innovations[:, place] + 0 * z[:, place]
    # Weighted, so that the first steps under a vague prior don't decide.
    weights = 1 / diagnosed.run.innovation_covs[:, place, place] + 0 * innovations
    mean = float(np.nansum(weights * innovations) / np.nansum(weights))
    p, size = min(1.0, p * tests), float(abs(own.mean()))
    status = judged(p, size > LEAST_BIAS * max(own.std(), 1))
    text = (
        f"On average {item.name} reads {amount(abs(mean), item.unit)} "
        f"{'more' if mean > 0 else 'less'} than the filter expects."
    )
    title = f"{'Bias in' if status == 'fault' else 'Mean of'} {item.name}"
    advice = (
        "The sensor has an offset, or the motion model lags. A filter absorbs part of an offset, "
        "so the real one may be larger."
    )
    evidence = mean_evidence(f"Innovations of {item.name}", item.label, innovations)
    return Finding("bias", sensor.name, status, title, text, evidence, size, p, advice, place=place)


def _correlation(
    diagnosed: DiagnosedRun, sensor: Sensor, places: list[int], z: Array, tests: int
) -> Finding:
    found = {place: statistics.correlations(_finite(z[:, place])) for place in places}
    counts = np.isfinite(z).sum(axis=0)
    place = max(places, key=lambda place: np.abs(found[place]).max() * math.sqrt(counts[place]))
    name, lag = diagnosed.scene.measurements[place].name, int(np.abs(found[place]).argmax())
    r = float(found[place][lag])
    p = min(1.0, tests * statistics.correlation_p(r, counts[place]))
    status = judged(p, abs(r) > LEAST_CORRELATION)
    apart = f"between readings {lag + 1} apart" if lag else "from one reading to the next"
    text = f"The innovations of {name} have a correlation of {readable(r, 2)} {apart}."
    advice = (
        "The filter follows too slowly, or the sensor's errors last, as when it smooths them."
        if found[place][0] > 0
        else "The filter chases the noise: it trusts the sensor too much against the motion."
    )
    if lag and r > 2 * np.abs(found[place][:lag]).max():
        advice = f"A pattern repeats, as when {lag + 1} sources with their own offsets take turns."
    half = _BAND_SD / math.sqrt(counts[place])
    evidence = Evidence(
        f"Autocorrelation of {name}",
        "correlation",
        "The correlation of each innovation with earlier ones. For a consistent filter it is "
        "near 0, inside the band.",
        dots=found[place],
        line=found[place],
        band=constant_band(-half, half, statistics.LAGS),
        x=np.arange(1.0, statistics.LAGS + 1),
        x_label="readings apart",
    )
    title = f"{'Correlated innovations in' if status == 'fault' else 'Whiteness of'} {name}"
    return Finding("correlation", sensor.name, status, title, text, evidence, abs(r), p, advice)


def _far(z: Array) -> tuple[Mask, Mask]:
    """The far values that jump out of those before them, and the far values that don't."""
    rows = np.flatnonzero(np.isfinite(z))
    sizes = np.abs(z[rows] - np.median(z[rows]))
    far = np.flatnonzero(sizes > _OUTLIER_SD * statistics.robust_spread(z[rows]))
    before = sliding_window_view(np.pad(sizes, (_RECENT, 0), "reflect"), _RECENT)[far]
    # The second largest, as one of those before may be an outlier too.
    sudden = sizes[far] > 2 * np.sort(before)[:, -2]
    masks = np.zeros((2, len(z)), dtype=bool)
    masks[0, rows[far[sudden]]] = masks[1, rows[far[~sudden]]] = True
    return masks[0], masks[1]


def _tails(
    diagnosed: DiagnosedRun, sensor: Sensor, places: list[int], z: Array, tests: int
) -> Finding:
    def tested(place: int) -> tuple[float, int, int]:
        own = _finite(np.where(_far(z[:, place])[1], np.nan, z[:, place]))
        return statistics.kurtosis(own), place, len(own)

    kurtosis, place, count = max(map(tested, places))
    name, own = diagnosed.scene.measurements[place].name, _finite(z[:, place])
    p, (far, swings) = min(1.0, tests * statistics.kurtosis_p(kurtosis, count)), _far(z[:, place])
    status = judged(p, kurtosis > LEAST_KURTOSIS and far.sum() > _SWINGS * swings.sum())
    centre, reach = float(np.median(own)), _OUTLIER_SD * statistics.robust_spread(own)
    text = (
        f"{far.sum():,} of {len(own):,} readings of {name} {'lies' if far.sum() == 1 else 'lie'} "
        f"far outside the rest, the worst at step {np.nanargmax(np.abs(z[:, place])) + 1:,}. "
        f"The kurtosis, which measures heavy tails, is {readable(kurtosis)}; a Gaussian's is 3."
    )
    if swings.any() and status == "passed":
        text = (
            f"{(far | swings).sum():,} of {len(own):,} readings of {name} lie far out, but "
            f"{swings.sum():,} of them follow others like them: they are swings, not outliers."
        )
    evidence = Evidence(
        f"Standardised innovations of {name}",
        "predicted standard deviations",
        f"The band is {_OUTLIER_SD} times their usual spread, and would hold all but one in 2,000.",
        dots=z[:, place],
        band=constant_band(centre - reach, centre + reach, len(z)),
        marked=np.where(far, z[:, place], np.nan),
    )
    title = f"{'Heavy tails in' if status == 'fault' else 'Tails of'} {name}"
    advice = "The sensor has outliers, or the motion has jolts."
    size = math.log(kurtosis / 3)
    return Finding("tails", sensor.name, status, title, text, evidence, size, p, advice)
