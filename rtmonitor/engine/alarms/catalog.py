"""Every alarm's name, priority and place in the chains."""

from dataclasses import dataclass

from rtmonitor.events import Priority


@dataclass(frozen=True, slots=True)
class AlarmType:
    """What is fixed about an alarm."""

    title: str
    priority: Priority
    lethal: bool = False
    """It latches, and breaks through an audio pause."""
    technical: bool = False
    """It speaks of the equipment, not of the patient."""


ALARMS = {
    "asystole": AlarmType("Asystole", "high", lethal=True),
    "vf": AlarmType("Ventricular fibrillation", "high", lethal=True),
    "vt": AlarmType("Ventricular tachycardia", "high", lethal=True),
    "extreme_brady": AlarmType("Extreme bradycardia", "high"),
    "extreme_tachy": AlarmType("Extreme tachycardia", "high"),
    "nsvt": AlarmType("Non-sustained VT", "medium"),
    "vent_rhythm": AlarmType("Ventricular rhythm", "medium"),
    "pvc_run": AlarmType("Run of PVCs", "medium"),
    "r_on_t": AlarmType("R-on-T PVC", "medium"),
    "pvc_rate": AlarmType("Frequent PVCs", "medium"),
    "svt": AlarmType("Supraventricular tachycardia", "medium"),
    "pause": AlarmType("Pause", "medium"),
    "brady": AlarmType("Bradycardia", "medium"),
    "tachy": AlarmType("Tachycardia", "medium"),
    "af": AlarmType("Atrial fibrillation", "medium"),
    "st": AlarmType("ST deviation", "medium"),
    "bigeminy": AlarmType("Ventricular bigeminy", "low"),
    "trigeminy": AlarmType("Ventricular trigeminy", "low"),
    "pvc_couplet": AlarmType("PVC couplet", "low"),
    "multiform": AlarmType("Multiform PVCs", "low"),
    "pvc": AlarmType("PVC", "low"),
    "lead_off": AlarmType("Lead off", "medium", technical=True),
    "no_signal": AlarmType("No signal", "medium", technical=True),
    "noise": AlarmType("Noisy signal", "medium", technical=True),
    "no_heartbeat": AlarmType("No heartbeat found", "medium", technical=True),
    "one_lead_off": AlarmType("One lead off", "low", technical=True),
    "av_block": AlarmType("AV block", "medium"),
    "qtc": AlarmType("Long QTc", "medium"),
}
LETHAL = tuple(name for name, kind in ALARMS.items() if kind.lethal)

# Gravest first: an alarm hides those that follow it in any chain.
CHAINS = (
    (
        *("vf", "vt", "nsvt", "vent_rhythm", "pvc_run", "r_on_t", "pvc_rate"),
        *("pvc_couplet", "bigeminy", "trigeminy", "multiform", "pvc"),
    ),
    ("vf", "vt", "extreme_tachy", "svt", "tachy"),
    ("asystole", "extreme_brady", "pause", "brady"),
    ("asystole", "av_block"),
    ("no_signal", "lead_off", "no_heartbeat", "noise", "one_lead_off"),
)


def alarm_type(name: str, priority: Priority = "medium") -> AlarmType:
    """The type of any alarm. A name from outside the engine is a technical alarm."""
    return ALARMS.get(name) or AlarmType(
        name.replace("_", " ").capitalize(), priority, technical=True
    )


def title(name: str, kind: str | None = None) -> str:
    """An alarm's name for people. `vf` and `af` are named after their `kind`."""
    chamber = {"vf": "Ventricular", "af": "Atrial"}.get(name)
    return f"{chamber} {kind}" if chamber and kind else alarm_type(name).title


def hides(graver: str, lesser: str) -> bool:
    """Whether one alarm comes before another in some chain."""
    return any(graver in chain and lesser in chain[chain.index(graver) + 1 :] for chain in CHAINS)
