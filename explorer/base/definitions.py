"""What each score means. Every heading, plot and menu that shows one takes its hover from here."""

NATS = "Nats are the unit that comes from using natural logarithms."
KL = (
    "The Kullback-Leibler (KL) divergence says how much two distributions differ, in position and "
    "spread together. 0 is a perfect match, and below 0.01 they look alike. A mean that is off by "
    f"one standard deviation costs 0.5 nats. {NATS}"
)
MEAN_ERROR = (
    "How far the estimated mean is from the true mean, in standard deviations (σ) of the true "
    "distribution. 0 is perfect."
)
SIZE_RATIO = (
    "The estimated standard deviation divided by the true one, as a geometric mean over all "
    "directions. 1 is right, below 1 is overconfident, and above 1 is conservative."
)
WORST_SIZE_RATIO = (
    "The estimated standard deviation divided by the true one, in the direction where it is most "
    "wrong. At 0.5 the ellipse is half as wide as it should be there, and at 2 twice as wide."
)
RMSE = (
    "The root-mean-square error (RMSE) is the typical distance from the estimate to the truth: "
    "square the errors, average them, and take the root. Lower is better."
)
NEES = (
    "The normalised estimation error squared (NEES) compares the actual error e with the "
    "covariance P that the filter claims: eᵀP⁻¹e. A consistent filter averages the number of "
    "states. More is overconfident, and less is conservative."
)
NIS = (
    "The normalised innovation squared (NIS) compares the innovation v, the measurement minus its "
    "prediction, with the covariance S that the filter expects of it: vᵀS⁻¹v. It needs no truth. "
    "A consistent filter averages the number of values measured at a step. More is overconfident, "
    "and less is conservative."
)
NCI = (
    "The non-credibility index (NCI) compares the covariance that the filter claims with that of "
    "its actual errors over all runs, in decibels. 0 is consistent. At +3 dB the claimed variance "
    "is half the actual one (overconfident), and at −3 dB it is twice (conservative)."
)
LOG_LIKELIHOOD = (
    "The logarithm of the probability density that the filter gave to the measurements before it "
    "saw them, summed over all steps. Higher is better, and it needs no truth. Only differences "
    "on the same data mean something."
)
NONLINEARITY = (
    "The nonlinearity η says how much the measurement function h bends across the estimate, "
    "compared with the measurement noise. Below 1 the update is nearly linear. It is twice the "
    "variance of h's second-order term, in units of the noise (Raitoharju et al. 2016)."
)
P_VALUE = (
    "The p-value is how often a consistent filter would show so strong a sign by chance, in any "
    "of its sensors. The smaller it is, the stronger the evidence of a fault."
)


def inside(level: float, shape: str) -> str:
    """``shape`` is the region's name, such as "ellipse"."""
    return (
        f"How often the truth lies inside the estimate's own {level * 100:g}% {shape}. Much less "
        f"than {level * 100:g}% is overconfident."
    )
