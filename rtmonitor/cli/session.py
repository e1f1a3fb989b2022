"""What demo, replay and watch do once they have their sources."""

import argparse
import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from rtmonitor.cli.options import announce_compiling
from rtmonitor.display import show
from rtmonitor.live.bed import Bed
from rtmonitor.live.outputs import Output
from rtmonitor.live.sinks import EventLog, Markers, Sink, SinkOutput
from rtmonitor.monitor import Monitor
from rtmonitor.settings import Settings
from rtmonitor_drivers import InputError, Source
from rtmonitor_drivers.lsl.library import keep_quiet


@dataclass(frozen=True, slots=True)
class Patient:
    name: str
    source: Source
    settings: Settings


def monitor(
    patients: Sequence[Patient], options: argparse.Namespace, *, named: bool = False
) -> None:
    """Run and show a bed for each patient. With several, or if `named`, events carry `bed`."""
    keep_quiet()
    announce_compiling()
    # Compile, and check the model, before any device begins to send.
    Monitor(360, settings=patients[0].settings, model=options.model)
    may_lag = math.isinf(getattr(options, "speed", 1.0))
    beds: list[Bed] = []
    with ExitStack() as stack:
        sinks: list[Sink] = []
        if options.events is not None:
            sinks.append(EventLog(options.events, may_lag=may_lag))
            stack.callback(sinks[-1].close)
        if options.markers is not None:
            sinks.append(Markers(options.markers))
            stack.callback(sinks[-1].close)
        stack.callback(_stop, beds)
        for patient, name in zip(patients, _distinct([p.name for p in patients]), strict=True):
            label = name if named or len(patients) > 1 else None
            outputs: list[Output] = [SinkOutput(sink, label) for sink in sinks]
            if options.record is not None:
                from rtmonitor.live.recorder import Recorder

                outputs.append(Recorder(options.record, name, may_lag=may_lag))
            bed = Bed(
                patient.source,
                name,
                settings=patient.settings,
                model=options.model,
                duration=options.duration,
                outputs=outputs,
            )
            beds.append(bed)
            # Among several, an absent device is an alarm on its own bed and holds up no other.
            bed.open(wait=label is None)
        for sink in sinks:
            sink.start()
        for bed in beds:
            bed.start()
        show(
            beds,
            headless=options.headless,
            settings_path=options.config,
            quiet_stdout=options.events == "-",
            stay=options.duration is None,
        )
    for bed in beds:
        if bed.error is not None:
            raise bed.error
        if fault := bed.publisher.output_fault:
            raise InputError(f"{fault}; the file is incomplete")


def _stop(beds: Sequence[Bed]) -> None:
    for bed in beds:
        bed.ask_to_stop()
    for bed in beds:
        bed.stop()


def _distinct(names: Sequence[str]) -> list[str]:
    distinct: list[str] = []
    for name in names:
        numbered = (name if n == 1 else f"{name} ({n})" for n in range(1, len(names) + 1))
        distinct.append(next(one for one in numbered if one not in distinct))
    return distinct
