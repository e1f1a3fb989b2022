"""The waveform network's layers and outputs. Training and inference both build it from here.

It reads one lead. The fast layers take 30 steps a second and say where the beats and waves lie.
The slow layers take 7.5 steps a second, reach back 7 s and name the rhythm. Once a frame they
pass a context vector to the last fast layers.
"""

from typing import NamedTuple

from rtmonitor.engine.findings import LABELS, MORPHOLOGIES, STATUS_SAMPLES

STRIDE = 3  # engine samples to one input sample: the conditioned ECG holds nothing above 48 Hz
STEP_SAMPLES = 4  # input samples to a fast step
STEP = STRIDE * STEP_SAMPLES  # engine samples
CHANNELS = 2  # the ECG and its slope
FRAME_STEPS = STATUS_SAMPLES // STEP
SLOW_STEP = 4  # fast steps
LAG_STEPS = 9  # a fast step describes the moment 300 ms before it
FAST_WIDTH, SLOW_WIDTH = 32, 64


class Layer(NamedTuple):
    """A convolution over earlier steps of one source, with a ReLU unless it is a head."""

    name: str
    source: str
    taps: tuple[int, ...]
    """How many of the source's steps back each tap reads."""
    skip: int | None = None
    """The step back that the residual connection reads. Steps after it are look-ahead."""
    slow: bool = False

    @property
    def width(self) -> int:
        return SLOW_WIDTH if self.slow else FAST_WIDTH

    @property
    def is_head(self) -> bool:
        return self.name.endswith("head")


LAYERS = (
    Layer("stem", "input", (5, 4, 3, 2, 1, 0)),
    Layer("fast1", "stem", (2, 1, 0), 1),
    Layer("fast2", "fast1", (4, 2, 0), 2),
    Layer("fast3", "fast2", (6, 1, 0), 1),
    Layer("fast4", "fast3", (8, 4, 0), 4),
    Layer("fast5", "fast4", (16, 8, 0), 0),  # also takes the context
    Layer("fast6", "fast5", (24, 12, 0), 0),
    Layer("fast7", "fast6", (3, 1, 0), 0),
    Layer("fast_head", "fast7", (0,)),
    Layer("slow1", "fast4", (3, 2, 1, 0), slow=True),
    Layer("slow2", "slow1", (2, 1, 0), 0, slow=True),
    Layer("slow3", "slow2", (6, 3, 0), 0, slow=True),
    Layer("slow4", "slow3", (18, 9, 0), 0, slow=True),
    Layer("slow5", "slow4", (27, 0), 0, slow=True),
    Layer("slow_head", "slow5", (0,), slow=True),
)
CONTEXT_LAYER = "fast5"
WIDTHS = {"input": CHANNELS * STEP_SAMPLES} | {layer.name: layer.width for layer in LAYERS}

# The fast head: log odds of each wave at the step's four input samples, then of each beat class.
WAVES = ("baseline", "p", "qrs", "t")
BASELINE, P_WAVE, QRS_COMPLEX, T_WAVE = range(len(WAVES))
BEAT_CLASSES = (*LABELS, "no_beat")
WAVE_OUTPUT, BEAT_OUTPUT = 0, STEP_SAMPLES * len(WAVES)

# The slow head: the context, then log odds of each rhythm, of artefact, and of each morphology.
# "other" is any other rhythm with beats; "silent" has no ventricular activity.
RHYTHMS = ("sinus", "av_block", "other", "af", "flutter", "vt", "vf", "silent")
SINUS, AV_BLOCK, OTHER, AF, FLUTTER, VT, VF, SILENT = range(len(RHYTHMS))
READABLE, ARTEFACT = range(2)
RHYTHM_OUTPUT = FAST_WIDTH
ARTEFACT_OUTPUT = RHYTHM_OUTPUT + len(RHYTHMS)
MORPHOLOGY_OUTPUT = ARTEFACT_OUTPUT + 2
SLOW_OUTPUTS_END = MORPHOLOGY_OUTPUT + len(MORPHOLOGIES)
