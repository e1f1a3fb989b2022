"""From the paths that the user gives to jobs whose results cannot collide."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from rtmonitor.holter.job import CORRECTED, CORRECTIONS, OUTPUTS, AnalysisOptions, Job, Outcome
from rtmonitor_drivers import InputError
from rtmonitor_replay.files.companions import files_of
from rtmonitor_replay.folders import entries_in
from rtmonitor_replay.opening import locate

SUMMARY_TABLE = "rtmonitor-summary.csv"


@dataclass(slots=True)
class Plan:
    """Jobs, and the inputs that could not become one."""

    jobs: list[Job] = field(default_factory=list)
    failures: list[Outcome] = field(default_factory=list)


def plan(paths: Sequence[str], out: Path, options: AnalysisOptions, outputs: Sequence[str]) -> Plan:
    """Plan the analysis of files, folders and PhysioNet names."""
    planned = Plan()

    def fail(path: str, error: InputError | OSError) -> None:
        cause = f"cannot read {path}: {error.strerror}" if isinstance(error, OSError) else error
        planned.failures.append(Outcome(path, path, error=str(cause)))

    depths: dict[Path, int] = {}  # how many parts of a source's path its results keep
    for given in paths:
        try:
            if Path(given).is_dir():
                folder = Path(os.path.abspath(given))
                found = [e.path for e in entries_in(folder, _is_ours) if not e.passed_over]
                if not found:
                    raise InputError(f"there are no recordings in {given}")
                for source in found:
                    depth = len(source.relative_to(folder).parts) + (len(paths) > 1)
                    depths.setdefault(source, depth)
            else:
                source = locate(given, options.settings.physionet_url)
                depths.setdefault(Path(os.path.abspath(source)), 1)
        except (InputError, OSError) as error:
            fail(given, error)

    digest, out = options.digest(), out.absolute()
    for source, name in _names(depths).items():
        try:
            corrections = list(filter(Path.is_file, [out / f"{name}{CORRECTIONS}"]))
            stats = [file.stat() for file in (*files_of(source), *corrections)]
        except OSError as error:
            fail(str(source), error)
            continue
        state = [digest, os.fspath(source), *((s.st_size, s.st_mtime_ns) for s in stats)]
        fingerprint = hashlib.sha256(ascii(state).encode()).hexdigest()[:32]
        # What an earlier run wrote is written again, so that no file speaks of an older analysis.
        asked = [*outputs, *[CORRECTED] * len(corrections)]
        wanted = [s for s in OUTPUTS[:-1] if s in asked or (out / f"{name}{s}").is_file()]
        size = sum(stat.st_size for stat in stats)
        planned.jobs.append(Job(source, name, out, options, tuple(wanted), fingerprint, size))
    return planned


def _is_ours(path: Path) -> bool:
    return path.name == SUMMARY_TABLE or path.name.endswith((*OUTPUTS, CORRECTIONS))


def _names(depths: dict[Path, int]) -> dict[Path, str]:
    """Short names, which grow by a parent folder, or else the extension, where two are alike."""
    # Compared without letter case, which the disk that takes the results may ignore.
    twins = Counter((source.parent, source.stem.casefold()) for source in depths)

    def name(source: Path) -> str:
        alone = twins[source.parent, source.stem.casefold()] == 1 or source.suffix == ".hea"
        parts = (*source.parent.parts[1:], source.stem if alone else source.name)
        return str(PurePosixPath(*parts[-depths[source] :]))

    while True:
        names = {source: name(source) for source in depths}
        counts = Counter(map(str.casefold, names.values()))
        alike = [source for source in depths if counts[names[source].casefold()] > 1]
        growing = [source for source in alike if depths[source] < len(source.parts) - 1]
        if not growing:
            # Paths that differ only in letter case, or in their drive, get a number.
            return names | {source: f"{names[source]}~{n}" for n, source in enumerate(alike, 1)}
        for source in growing:
            depths[source] += 1
