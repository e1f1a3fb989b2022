"""Words that the screens and the report add to the engine's, which knows no lead by name."""

import re
from collections.abc import Sequence

INTERVAL_NAMES = {"pr": "PR", "qrs": "QRS", "qt": "QT", "qtc": "QTc"}  # by field of `Status`
_ORDINALS = ("first", "second")
_LEAD = re.compile(rf"the ({'|'.join(_ORDINALS)}) lead")


def with_lead_names(evidence: str, leads: Sequence[str]) -> str:
    """An alarm's evidence with, for example, "lead V1" in place of "the second lead"."""

    def named(match: re.Match[str]) -> str:
        index = _ORDINALS.index(match[1])
        if index >= len(leads) or leads.count(leads[index]) > 1:
            return match[0]
        return leads[index] if "lead" in leads[index].lower() else f"lead {leads[index]}"

    return _LEAD.sub(named, evidence)
