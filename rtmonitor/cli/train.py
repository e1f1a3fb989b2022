"""`rtmonitor train`: fit the default model or a published method, and cross-validate it."""

from __future__ import annotations

import argparse
import sys
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from rtmonitor.cli.options import announce_compiling
from rtmonitor.models.published.names import CLASSIFIERS, DEFAULT, FEATURES, REDUCTIONS, RHYTHM
from rtmonitor_drivers.errors import InputError

if TYPE_CHECKING:
    from rtmonitor.scoring.databases import Folder
    from rtmonitor.training.parallel import Fit

# Each part of the default model: the module that fits it, and the databases that score it.
PARTS = {
    "beats": ("beats.fit", ("mitdb", "svdb")),
    "vf": ("rhythm.vf", ("cudb", "vfdb", "mitdb")),
    "af": ("rhythm.af", ("cpsc2021", "mitdb")),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    add = parser.add_argument
    add("--data", type=Path, metavar="DIR", help="a folder of databases (default: from PhysioNet)")
    add("--out", type=Path, metavar="FILE", required=True, help="the model, for --model")
    add("--part", choices=PARTS, action="append", help="of the default model (default: all)")
    add("--folds", type=Path, metavar="DIR", help="keep the fold models, for `evaluate --folds`")
    add("--no-cross-validation", action="store_true", help="only fit: a quarter of the work")
    add("--config", type=Path, metavar="FILE", help="settings, for physionet_url")
    add = parser.add_argument_group("a published method").add_argument
    add("--features", type=str.lower, choices=FEATURES, default=DEFAULT)
    add("--classifier", type=str.lower, choices=CLASSIFIERS, default=DEFAULT)
    add("--reduce", type=str.lower, metavar="R:N", help=f"{', '.join(REDUCTIONS)}; such as pca:8")


def run(options: argparse.Namespace) -> int:
    """Write the model, then cross-validate the same recipe by patient."""
    from rtmonitor.engine.findings import ENGINE_HZ
    from rtmonitor.models import file
    from rtmonitor.monitor import Monitor
    from rtmonitor.papers.training import require_scikit_learn
    from rtmonitor.scoring.databases import PhysioNet
    from rtmonitor.settings import load_settings

    _check(options)
    require_scikit_learn()
    from rtmonitor.training.parallel import fit_all

    data = options.data or PhysioNet(load_settings(options.config).physionet_url)
    fits, scored = _recipe(options, data)
    announce_compiling()
    Monitor(ENGINE_HZ)  # compiles now, as announced
    file.save(options.out, fit_all("Fitting", fits, [None])[0])
    print(f"Wrote {options.out}.", file=sys.stderr)
    if not options.no_cross_validation:
        _cross_validate(options, data, fits, scored)
    return 0


def _check(options: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail after minutes of work."""
    if options.data and not options.data.is_dir():
        raise InputError(f"there is no folder {options.data}; --data names the one with mitdb/")
    if options.out.is_dir():
        raise InputError(f"{options.out} is a folder; --out names the model file")
    if options.folds and options.no_cross_validation:
        raise InputError("--folds keeps the cross-validation's models; drop --no-cross-validation")
    try:
        tempfile.TemporaryFile(dir=options.out.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {options.out}: {error.strerror}") from None
    if options.folds:
        options.folds.mkdir(parents=True, exist_ok=True)


def _recipe(options: argparse.Namespace, data: Folder) -> tuple[list[Fit], set[str]]:
    """The fits to run, and the databases that score them."""
    if (options.features, options.classifier, options.reduce) == (DEFAULT, DEFAULT, None):
        parts = [PARTS[part] for part in dict.fromkeys(options.part or PARTS)]
        modules = [import_module(f"rtmonitor.training.{module}") for module, _ in parts]
        scored = {database for _, databases in parts for database in databases}
        return [partial(module.fit, data) for module in modules], scored
    if options.part:
        raise InputError("--part belongs to the default model; drop it, or the published method")
    from rtmonitor.papers.training import fit

    method = partial(fit, data, options.features, options.classifier, options.reduce)
    return [method], set(PARTS["vf"][1] if options.features == RHYTHM else ["mitdb"])


def _cross_validate(
    options: argparse.Namespace, data: Folder, fits: list[Fit], scored: set[str]
) -> None:
    from rtmonitor.models import file
    from rtmonitor.scoring import databases, report
    from rtmonitor.scoring.evaluation import Evaluation
    from rtmonitor.training.parallel import fit_all

    with tempfile.TemporaryDirectory() as scratch:
        for fold, model in enumerate(fit_all("Cross-validating", fits, range(databases.FOLDS))):
            for folder in filter(None, (scratch, options.folds)):
                file.save(Path(folder, f"{options.out.stem}-{fold}.npz"), model)
        print("Scoring each patient with the model that left them out.", file=sys.stderr)
        evaluation = Evaluation(data, folds=Path(scratch))
        scores = [
            evaluation.score(database, record)
            for database in sorted(scored)
            for record in databases.records(data, database, "fit")
        ]
    print(report.summary(scores))
