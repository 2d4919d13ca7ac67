"""The bootstrap particle filter, with log weights and systematic resampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky, matmul, squared_length
from explorer.base.settings import Choice, Integer, Real, Value, declare, seed_setting
from explorer.filters import particles as sampling
from explorer.filters.filter import (
    Belief,
    Cause,
    Filter,
    Innovation,
    PartialUpdate,
    Prediction,
    Update,
)
from explorer.filters.gaussian import algebra
from explorer.filters.particles import ParticleSet
from explorer.filters.system import ParticleDynamics, Stage, System, TrueNoise

_COLLAPSED = "One particle holds nearly all the weight. Use more particles, or more noise."
_UNDEFINED = "The model is undefined at some particles, which were given no weight."


@dataclass(frozen=True)
class Particle(Filter):
    """Each run draws from a stream of its own, seeded by the seed and the run's number."""

    name = "particle"
    title = "Particle"
    acronym = "PF"
    summary = "Follows the whole posterior with weighted samples: the reference, given enough."
    source = "Roth 2013, 3.3"
    rank = 40
    robust = True

    particles: int = declare(
        Integer(
            1000,
            "How many samples stand for the posterior. The error falls as 1/√particles.",
            label="Particles",
            bounds=(2, 1_000_000),
            softbounds=(10, 10_000),
        )
    )
    seed: int = declare(seed_setting())
    resample: Value = declare(
        Real(
            0.6,
            "Resamples when the effective number of particles falls below this share of them. "
            "At 1 that is at every step.",
            label="Resample below",
            bounds=(0, 1),
            softbounds=(0, 1),
            advanced=True,
        )
    )
    noise: str = declare(
        Choice(
            "model",
            "model: the Gaussian noise that the other filters assume. true: the simulation's own "
            "distributions, outliers included.",
            label="Noise",
            objects=("model", "true"),
            advanced=True,
        )
    )

    @property
    def label(self) -> str:
        return f"{self.particles:,} particles" + (", true noise" if self.noise == "true" else "")

    @property
    def filter_name(self) -> str:
        return self.acronym + (", true noise" if self.noise == "true" else "")

    def point_count(self, dimension: int) -> int:
        return self.particles

    def start(self, system: System, runs: Sequence[int]) -> Belief:
        # The constant keeps these streams apart from a simulation's with the same seed.
        streams = [np.random.default_rng([self.seed, run, 0x5A4D]) for run in runs]
        if system.dynamics is None:
            draws = sampling.normals(streams, len(system.m0), self.particles)
            points = system.m0[:, None] + matmul(cholesky(system.P0), draws)
        else:
            points = np.stack([system.dynamics.start(self.particles, rng) for rng in streams], -1)
        weights = np.full((self.particles, len(runs)), 1 / self.particles) + 0 * self.resample
        return ParticleSet(points, weights, streams, system.dynamics).belief(system.state_angles)

    def predict(self, belief: Belief, stage: Stage) -> Prediction:
        current = _particle_set(belief).resampled(self.resample)
        if (own := current.dynamics) is None:
            points = stage.apply(current.points, sampling.draw(self._law(stage), current))
        else:
            noise = sampling.draw(self._law(own), current)
            each = enumerate(current.streams)
            ends = [own.move(current.points[..., b], noise[..., b], rng) for b, rng in each]
            points = np.stack(ends, axis=-1)
        weights, note = current.weights, ""
        if not (defined := np.isfinite(points).all(axis=0)).all():
            note = _UNDEFINED if (~defined & (weights > 0)).any() else ""
            weights = weights * defined / (weights * defined).sum(axis=0)
        moved = replace(current, points=points, weights=weights)
        _, before = sampling.centred(current.states, weights, belief.angles)
        mean, after = sampling.centred(moved.states, weights, belief.angles)
        cov = moved.cov(after)
        return Prediction(
            Belief(mean, cov, cholesky(cov), belief.angles, memory=moved),
            cross=sampling.scatter(before, after, weights),
            start_cov=moved.cov(before),
            note=note,
        )

    def update(self, belief: Belief, stage: Stage, y: Array, *, explain: bool = False) -> Update:
        if not stage.additive:
            raise InputError(
                "particle needs the density of a measurement, so its noise must be added to h, "
                "not passed into it. Use a Kalman-type filter for this model."
            )
        current, law, observed = _particle_set(belief), self._law(stage), ~np.isnan(y)
        values = np.where(observed[:, None], stage.function(current.states), 0)
        residuals = algebra.residual(stage, y[:, None], values)
        defined = np.isfinite(values).all(axis=0)
        logs = np.log(current.weights) + sampling.log_density(law, residuals, observed)
        logs = np.where(defined & ~np.isnan(logs), logs, -np.inf)
        weights = np.exp(logs - logs.max(axis=0))
        total = weights.sum(axis=0)
        after = replace(current, weights=weights / total)
        posterior = after.belief(belief.angles)

        prior_weights = current.weights * defined / (current.weights * defined).sum(axis=0)
        mean, spread = sampling.centred(values, prior_weights, stage.function.angles)
        noise = law.cov if math.isinf(factor := law.inflation) else law.cov * factor
        cov = algebra.masked(sampling.scatter(spread, spread, prior_weights) + noise, observed)
        value = algebra.residual(stage, y, mean)
        nis = squared_length(value, cov)
        innovation = Innovation(value, cov, observed, nis, logs.max(axis=0) + np.log(total))

        note = _COLLAPSED if (after.effective < 1.5).any() else ""
        note = _UNDEFINED if (~defined & (current.weights > 0)).any() else note
        parts = (PartialUpdate(posterior, np.full(len(total), np.nan)),) if explain else ()
        readings = {"Effective particles": after.effective}
        return Update(posterior, innovation, parts=parts, readings=readings, note=note)

    def failure(self, outcome: Prediction | Update, member: int) -> Cause:
        if isinstance(outcome, Prediction):
            text = "The motion f is undefined at every particle, or their spread overflows."
            return "undefined", text
        return "weights", (
            "All particle weights vanished: no particle can explain this measurement. The noise R "
            "must be above 0 in every direction, and h defined at some particles."
        )

    def _law(self, source: Stage | ParticleDynamics) -> TrueNoise:
        return source.truth if source.truth and self.noise == "true" else TrueNoise(source.noise)


def _particle_set(belief: Belief) -> ParticleSet:
    assert isinstance(belief.memory, ParticleSet)
    return belief.memory
