"""Names of the feature sets, reductions and classifiers. No heavy imports, so `--help` is quick."""

from rtmonitor_drivers.errors import InputError

DEFAULT = "default"  # the engine's own features, or its own kind of network
RHYTHM = "rhythm"  # of 4.5 s windows; every other feature set describes one beat

FEATURES = (DEFAULT, "curve-length", "moments", "music", "qrs-shape", RHYTHM)
CLASSIFIERS = (DEFAULT, "anfis", "anfis-bell", "anfis-triangular", "mlp", "svm", "pnn")
REDUCTIONS = ("pca", "lda", "gda")

BEAT_PART, RHYTHM_PART = "method", "rhythm_method"  # of a model file


def parse_reduction(text: str, features: int) -> tuple[str, int]:
    """The name and the number of components in text such as "pca:10"."""
    name, _, count = text.lower().partition(":")
    if name not in REDUCTIONS or not (count.isdecimal() and len(count) < 10):
        kinds = ", ".join(f"{kind}:N" for kind in REDUCTIONS)
        raise InputError(f"unknown reduction {text!r}; give one of {kinds}, such as pca:4")
    if not 1 <= int(count) <= features:
        raise InputError(f"cannot reduce {features} features to {count}; choose 1 to {features}")
    return name, int(count)
