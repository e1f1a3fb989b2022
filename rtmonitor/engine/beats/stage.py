"""The beat stage: from the filtered signal to a BEAT row for each beat, and RELABEL rows.

It writes only `beats` and `output`. Positions are samples at 360 Hz, and intervals are seconds.

A candidate that repeats the normal beat on time is labelled as soon as its curve lengths are
known. Any other waits for its T wave and goes to the classifier. Each decision is made at a
sample, `clock`, that depends on the signal alone, and reads nothing later than that.
"""

from rtmonitor.engine.beats import (
    evidence,
    features,
    labels,
    levels,
    matching,
    proposals,
    qrs,
    record,
    shape,
    sinus,
    templates,
    timing,
)
from rtmonitor.engine.beats.state import BEATS, CLASSIFIER, OUTPUT
from rtmonitor.engine.compiled import Record, kernel, stage
from rtmonitor.engine.dsp.atrous import ENVELOPE_DELAY
from rtmonitor.engine.dsp.quality import LEARN_FRAMES
from rtmonitor.engine.dsp.signal import DELAY, FRAME, HISTORY, SIGNAL, TICK
from rtmonitor.engine.dsp.vectors import compare
from rtmonitor.engine.findings import ENGINE_HZ, FLAT, LIVE, NO_BEAT, N, Q
from rtmonitor.engine.inference.layout import STEP
from rtmonitor.engine.inference.mlp import predict
from rtmonitor.engine.inference.state import NETWORK, known_by
from rtmonitor.engine.inference.weights import WEIGHTS

PLAIN_CORRELATION = 0.96  # correlation with the normal template
PLAIN_IN_EACH_LEAD = 0.9  # the same for the ECG itself, in each lead with PLAIN_LEAD_WEIGHT
PLAIN_LEAD_WEIGHT = 0.3
PLAIN_SIZE = 0.12  # contrast: within about a quarter of the normal size
PLAIN_RR = 0.94  # of the sinus interval: anything earlier may be an atrial premature beat
PLAIN_LATE = 1.1  # of the sinus interval
PLAIN_AF_RR = 0.7  # of the mean interval: in AF, only a very early beat is suspect
PLAIN_STEP = 0.92  # of the interval before
PLAIN_CERTAINTY = 0.85  # the classifier's mean verdict on the normal template
PLAIN_AFTER_BEATS = 8  # in the template
AUDIT_BEATS = 48  # the classifier still sees one plain beat in this many
REST_AFTER_BEATS = 2  # plain ones, by when the last classified beat has been delineated
OVERDUE = 1.25  # of the sinus interval
SLOWEST_REST_S = 1.5  # the last beat must still be within the network's reach when it wakes

BEAT_PROBABILITY = 0.5
SEARCH_BACK_PROBABILITY = 0.2  # enough for a candidate once no better one has come
SEARCH_BACK_RR = 1.5  # mean intervals without a beat
SEARCH_BACK_LATEST_S = 2.0  # after the last beat: by then a pause must be reported
REJECTION_FADE = 0.85  # per frame: rejected candidates are remembered for about 2.5 s
FIRST_LOOK_BACK = HISTORY - 5 * FRAME  # samples: leaves room for the features' own look back

SCANNING, AWAITING_LENGTHS, AWAITING_T_WAVE = range(3)


_SOURCES = ("dsp", "inference", "beats")


@stage(BEATS, SIGNAL, "?", sources=_SOURCES)
def learn_levels(beats: Record, signal: Record, ending: bool) -> None:
    """Size the beats of a lead that has been live for 2 s, or at the `ending` for any time."""
    for number in range(signal.leads):
        lead, level = signal.lead[number], beats.levels.lead[number]
        if level.envelope == 0 and lead.live_frames >= (1 if ending else LEARN_FRAMES):
            levels.learn(level, lead, signal.now - signal.base)


@stage(BEATS, "?", "?", "?", sources=_SOURCES)
def note_rhythm(beats: Record, vf: bool, af: bool, oversized: bool) -> None:
    """Take in the rhythm stage's verdicts, which hold through the next frame."""
    beats.frozen, beats.in_af, beats.oversized = vf, af, oversized


@kernel
def is_uneventful(beats: Record) -> bool:
    """Whether only plain beats have come of late, and the next is not overdue."""
    waited = (beats.scanner.tick - beats.scanner.beat_tick) * TICK / ENGINE_HZ
    return bool(
        beats.undisturbed >= REST_AFTER_BEATS
        and beats.phase != AWAITING_T_WAVE
        and waited < min(OVERDUE * beats.timing.sinus, SLOWEST_REST_S)
    )


@stage(BEATS, SIGNAL, sources=_SOURCES)
def end_frame(beats: Record, signal: Record) -> None:
    """Take up the leads' new levels, and start once one of them has any."""
    scanner, first, second = beats.scanner, signal.lead[0], signal.lead[signal.leads - 1]
    if not beats.started and first.gain + second.gain > 0:
        beats.started = scanner.gap_seen = True
        beats.clock = signal.now
        scanner.first_tick = signal.now // TICK
        scanner.tick = max(signal.now - FIRST_LOOK_BACK, 0) // TICK
        scanner.beat_tick = scanner.tick - qrs.T_WAVE_END
        beats.proposal = scanner.tick * TICK // STEP
        timing.reset(beats.timing, timing.RESTING_RR_S)
    if first.state != LIVE and second.state != LIVE and FLAT in (first.state, second.state):
        scanner.gap_seen = True
    beats.rejections *= REJECTION_FADE
    if signal.now // TICK - max(scanner.beat_tick, scanner.first_tick) > qrs.SILENCE:
        levels.recover(beats.levels, signal)
    qrs.tune(scanner, beats.levels, signal)


@stage(BEATS, SIGNAL, NETWORK, WEIGHTS, OUTPUT, sources=_SOURCES)
def find_beats(
    beats: Record, signal: Record, network: Record, weights: Record, output: Record
) -> None:
    """Make every decision that the signal so far allows."""
    scanner, candidate = beats.scanner, beats.candidate
    beats.clock = max(beats.clock, network.woke)
    while beats.started:
        if beats.phase == SCANNING:
            if _scan(beats, signal, network):
                continue
            if not beats.in_reserve or scanner.tick < _search_back_tick(beats):
                return
            beats.clock = max(beats.clock, (scanner.tick + qrs.CONFIRM - 1) * TICK)
            beats.in_reserve = False
            if scanner.gap_seen:
                continue
            beats.candidate = beats.reserve
            classified = True
        else:
            classified = beats.phase == AWAITING_T_WAVE
            due = _due(candidate, classified)
            if due > signal.now or (classified and network.resting):
                return
            beats.clock = max(beats.clock, due)
            if not classified and not _is_plain(beats, signal):
                beats.phase = AWAITING_T_WAVE
                continue
            beats.phase = SCANNING
            if classified and not _classify(beats, signal, network, weights, output):
                continue
        record.accept(beats, signal, network, classified, weights, output)


@kernel
def _search_back_tick(beats: Record) -> int:
    wait = min(SEARCH_BACK_RR * beats.timing.mean, SEARCH_BACK_LATEST_S)
    return int(beats.scanner.beat_tick + wait * ENGINE_HZ / TICK)


@kernel
def _scan(beats: Record, signal: Record, network: Record) -> bool:
    """Take the next maximum or proposal, whichever is known first. False if there is neither."""
    scanner, candidate = beats.scanner, beats.candidate
    stop = signal.now // TICK - qrs.CONFIRM + 1
    if beats.in_reserve:
        stop = min(stop, _search_back_tick(beats))
    if network.resting:
        beats.proposal = scanner.beat_tick * TICK // STEP
    proposed = not network.resting and proposals.find(beats, signal, network)
    sample = beats.proposal * STEP + STEP // 2
    known = (known_by(sample + STEP) + TICK - 1) // TICK - qrs.CONFIRM + 1
    proposed &= known <= stop
    if qrs.scan(scanner, signal, known if proposed else stop):
        proposed, tick = False, scanner.tick
        scanner.tick += 1
    elif proposed:
        tick = (sample + ENVELOPE_DELAY) // TICK
        beats.proposal += 1
        seen = min(abs(sample - beats.looked_at[0]), abs(sample - beats.looked_at[1]))
        if seen <= proposals.SAME_CANDIDATE or tick < scanner.beat_tick + qrs.REFRACTORY - 1:
            return True
        beats.clock = max(beats.clock, (known + qrs.CONFIRM - 1) * TICK)
    else:
        return False
    if qrs.locate(scanner, beats.levels, signal, tick, candidate) and candidate.peak >= DELAY:
        beats.mismatch = matching.match_normal(beats.templates, signal, candidate)
        alike = candidate.correlation > matching.SURE_MATCH and beats.mismatch < PLAIN_SIZE
        candidate.own = alike and templates.is_protected(beats.templates, beats.levels, candidate)
        since = (candidate.mark - beats.last.mark) / ENGINE_HZ
        candidate.rr, candidate.proposed = 0.0 if scanner.gap_seen else since, proposed
        if beats.count == 0 or since >= qrs.CLOSEST_S:
            beats.looked_at[0], beats.looked_at[1] = candidate.peak, beats.looked_at[0]
            beats.phase = AWAITING_LENGTHS
    return True


@kernel
def _due(candidate: Record, full_look: bool) -> int:
    """The first sample at which a look at the candidate has all that it reads."""
    ticks, last = qrs.CONFIRM, candidate.centre + shape.LOOKAHEAD
    if full_look:
        ticks = qrs.REFRACTORY + 1
        last = max(candidate.centre + features.LOOKAHEAD, known_by(candidate.peak + STEP))
    return int(max(candidate.tick + ticks, (last + TICK - 1) // TICK) * TICK)


@kernel
def _is_plain(beats: Record, signal: Record) -> bool:
    """Capture the candidate, and take the normal beat's verdict if it is plainly one more."""
    candidate, normal = beats.candidate, beats.templates.slot[beats.templates.normal]
    pace = beats.timing
    on_time = candidate.rr > max(
        PLAIN_RR * pace.sinus,
        PLAIN_STEP * min(pace.last_usual, pace.anchor),
        timing.SUDDEN * pace.anchor,
    )
    # The P wave of a late beat, or of one in AF, says nothing about its class.
    atrial = not beats.in_af and candidate.rr < PLAIN_LATE * pace.sinus
    plain = (
        not beats.thorough
        and candidate.correlation > PLAIN_CORRELATION
        and beats.mismatch < PLAIN_SIZE
        and (on_time or (beats.in_af and candidate.rr > PLAIN_AF_RR * pace.mean))
        and normal.count >= PLAIN_AFTER_BEATS
        and max(normal.labels[N], normal.labels[Q]) > PLAIN_CERTAINTY
        and not normal.ectopic
        and beats.v_run < 2
        and beats.plain_run < AUDIT_BEATS
    )
    for n in range(signal.leads):
        if candidate.usable[n]:
            shape.capture(signal.lead[n], candidate.centre - signal.base, candidate.shape[n])
            candidate.width[n] = normal.width[n]
            sinus.measure(beats.sinus, n, candidate)
            if plain and candidate.weight[n] > PLAIN_LEAD_WEIGHT:
                same = compare(candidate.shape[n], normal.shape[n], shape.QRS, shape.QRS_LENGTH)[0]
                departure = candidate.departure[n]
                odd = max(departure[sinus.QRS_COMPLEX], departure[sinus.P_WAVE] * atrial)
                plain = same > PLAIN_IN_EACH_LEAD and odd < sinus.UNUSUAL
    for label in range(NO_BEAT + 1):
        candidate.probability[label] = normal.labels[label]
    return bool(plain)


@kernel
def _classify(
    beats: Record, signal: Record, network: Record, weights: Record, output: Record
) -> bool:
    """Whether the candidate is a beat. If not quite, it may be kept for the search back."""
    candidate, beats.undisturbed = beats.candidate, 0
    evidence.gather(candidate, signal, network)
    matching.match_others(beats.templates, signal, candidate)
    for n in range(signal.leads):
        if candidate.usable[n]:
            candidate.width[n] = shape.width(candidate.shape[n])
    features.describe(beats, signal, network, candidate, beats.features)
    record.keep_input(CLASSIFIER, candidate, beats.features.values[:], output)
    predict(weights.classifier, beats.features.values[:], beats.scratch, candidate.probability[:])
    labels.carry_into_vf(beats, signal, network, candidate, candidate.probability[:])
    doubt = candidate.probability[NO_BEAT]
    if 1 - doubt > BEAT_PROBABILITY:
        return True
    beats.rejections += min(candidate.strength, 1.0)
    if (
        1 - doubt > SEARCH_BACK_PROBABILITY
        and candidate.rr > 0
        and candidate.tick < _search_back_tick(beats)
        and not (beats.in_reserve and beats.reserve.probability[NO_BEAT] <= doubt)
    ):
        beats.reserve = candidate
        beats.in_reserve = True
    return False
