"""What the second classifier sees when the next beat arrives and a label may be corrected.

The pause after a beat, and the labels of its neighbours and its template, tell much that the
beat's own shape cannot. `before` and `after` are the intervals on either side of it.
"""

import math

from rtmonitor.engine.beats import shape, sinus
from rtmonitor.engine.beats.features import mismatch
from rtmonitor.engine.beats.timing import LONGEST_RR_S, RESTING_RR_S
from rtmonitor.engine.compiled import Record, kernel, real
from rtmonitor.engine.dsp.vectors import clamp, compare, contrast
from rtmonitor.engine.findings import CLASSES, N, S, V
from rtmonitor.engine.inference.inputs import group, log_ratio, names_of, with_values
from rtmonitor.engine.inference.layout import RHYTHMS
from rtmonitor.engine.inference.state import SUREST
from rtmonitor_drivers.limits import MAX_LEADS

LEAST = 1e-3  # probabilities are not told apart below this

_INPUTS = group(
    *((name, CLASSES) for name in ("log_own", "own", "next", "previous", "template", "recent")),
    *("before", "after", "after_to_before", "after_to_before_fine", "after_to_usual"),
    *("after_to_sinus", "after_to_sinus_fine", "before_to_sinus", "before_to_sinus_fine"),
    *("before_to_long", "before_to_anchor", "after_to_anchor", "before_to_earlier_fine"),
    *("after_to_before_by_spread", "earliest_to_sinus", "before_to_earlier", "after_to_earlier"),
    *("earlier_to_sinus", "both_to_sinus", "compensation", "jitter", "median_jitter"),
    *("alternation", "triplets", "ectopic_share"),
    *("p_departure", "next_p_departure", "qrs_departure", "p_steadiness", "p_presence", "width"),
    *("mismatch", "next_mismatch", "template_mismatch", "mismatch_with_next", "p_with_next"),
    *("next_is_alike", "is_normal", "template_count", "template_share", "strength_to_next"),
    *("recent_rejections", "both_leads"),
    ("network_class", CLASSES),
    ("network_rhythm", len(RHYTHMS)),
    *("network_v", "network_s", "network_artefact", "conduction", "ectopic", "in_af"),
    *("template_network_v", "template_compensation", "template_conduction", "template_rr_scatter"),
    *("after_to_template", "p_before", "next_p_before", "next_network_v", "next_network_s"),
)
FEATURES, NAMES = with_values(_INPUTS), names_of(_INPUTS)
COUNT = len(NAMES)


@kernel
def describe(beats: Record, network: Record, following: Record, f: Record) -> None:
    """Fill in a FEATURES record for the last beat, before `following` changes any statistic."""
    beat = beats.last
    template = beats.templates.slot[beat.nearest if beat.slot < 0 else beat.slot]
    for label in range(CLASSES):
        f.log_own[label] = math.log(beat.probability[label] + LEAST) / 4
        f.own[label], f.next[label] = beat.probability[label], following.probability[label]
        f.previous[label], f.template[label] = beats.before_last[label], template.labels[label]
        f.recent[label] = beats.recent_labels[label]
    f.template_count, f.template_share = contrast(real(template.count), 4.0), template.share
    _intervals(beats.timing, min(following.rr, LONGEST_RR_S), f)
    _shapes(beats, following, f)
    f.conduction, f.ectopic, f.in_af = beat.conduction, template.ectopic, beats.in_af
    said, first, second = beat.network, network.lead[0], network.lead[1]
    for label in range(CLASSES):
        f.network_class[label] = said[label]
    f.network_v, f.network_s = log_ratio(said[V], said[N] + said[S]), log_ratio(said[S], said[N])
    for i in range(len(RHYTHMS)):
        f.network_rhythm[i] = beat.weight[0] * first.rhythm[i] + beat.weight[1] * second.rhythm[i]
    said, usual = following.network, template.network
    f.next_network_v = log_ratio(said[V], said[N] + said[S])
    f.next_network_s = log_ratio(said[S], said[N])
    f.template_network_v = log_ratio(usual[V], usual[N] + usual[S])
    f.template_compensation, f.template_conduction = template.compensation, template.conduction
    f.template_rr_scatter = contrast(template.rr_scatter, 0.03)
    f.after_to_template = contrast(following.rr, template.rr) if template.rr else 0.0
    f.network_artefact = beat.weight[0] * first.artefact[1] + beat.weight[1] * second.artefact[1]


@kernel
def _intervals(timing: Record, after: float, f: Record) -> None:
    before, earlier, sinus_rr = timing.rr[0], timing.rr[1], timing.sinus
    f.before, f.after = contrast(before, RESTING_RR_S), contrast(after, RESTING_RR_S)
    change = contrast(after, before)
    f.after_to_before, f.after_to_before_fine = change, clamp(8 * change, -1.0, 1.0)
    f.after_to_before_by_spread = clamp(change / (8 * timing.median_jitter), -1.0, 1.0)
    f.after_to_usual = contrast(after, timing.usual)
    late, early = contrast(after, sinus_rr), contrast(before, sinus_rr)
    f.after_to_sinus, f.after_to_sinus_fine = late, clamp(8 * late, -1.0, 1.0)
    f.before_to_sinus, f.before_to_sinus_fine = early, clamp(8 * early, -1.0, 1.0)
    f.before_to_long = contrast(before, timing.long)
    f.before_to_anchor = contrast(before, timing.anchor)
    f.after_to_anchor = contrast(after, timing.anchor)
    f.before_to_earlier, f.after_to_earlier = contrast(before, earlier), contrast(after, earlier)
    f.before_to_earlier_fine = clamp(8 * contrast(before, earlier), -1.0, 1.0)
    f.earlier_to_sinus = contrast(earlier, sinus_rr)
    f.earliest_to_sinus = contrast(timing.rr[2], sinus_rr)
    f.both_to_sinus = contrast(before + after, sinus_rr)
    f.compensation = clamp(8 * contrast(before + after, 2 * sinus_rr), -1.0, 1.0)
    f.jitter, f.median_jitter = contrast(timing.jitter, 0.03), contrast(timing.median_jitter, 0.03)
    f.alternation = contrast(timing.alternation, timing.jitter)
    f.triplets, f.ectopic_share = contrast(timing.triplets, timing.jitter), timing.ectopic_share


@kernel
def _shapes(beats: Record, following: Record, f: Record) -> None:
    beat = beats.last
    own, other = beat.shape[beat.lead], following.shape[beat.lead]
    departure = next_departure = steadiness = presence = 0.0
    for n in range(MAX_LEADS):
        departure += beat.weight[n] * beat.departure[n, sinus.P_WAVE]
        next_departure += following.weight[n] * following.departure[n, sinus.P_WAVE]
        steadiness += beat.weight[n] * beats.sinus.steadiness[n]
        presence += beat.weight[n] * sinus.p_wave_presence(beats.sinus, n)
    f.p_before = beat.p_odds[beat.lead] / SUREST
    f.next_p_before = following.p_odds[following.lead] / SUREST
    f.p_departure, f.next_p_departure = departure, next_departure
    f.p_steadiness, f.p_presence = steadiness, presence
    f.qrs_departure = beat.departure[beat.lead, sinus.QRS_COMPLEX]
    f.width = contrast(beat.width[beat.lead], 0.1)
    f.mismatch, f.next_mismatch = mismatch(beat.correlation), mismatch(following.correlation)
    f.template_mismatch = mismatch(beat.fit)
    f.mismatch_with_next = mismatch(compare(own, other, shape.COARSE, shape.QRS_LENGTH)[0])
    f.p_with_next = compare(own, other, shape.ATRIAL, shape.QRS_LENGTH)[0]
    f.next_is_alike, f.is_normal = following.slot == beat.slot, beat.slot == beats.templates.normal
    f.strength_to_next = contrast(beat.strength, following.strength)
    f.recent_rejections = contrast(beats.rejections, 1.0)
    f.both_leads = beat.usable[0] != 0 and beat.usable[1] != 0
