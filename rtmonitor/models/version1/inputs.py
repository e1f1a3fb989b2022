"""The inputs of version 1's beat networks, which its files do not name. Never change these."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CONTEXT = """
    strength correlation strength_to_last strongest_after strongest_before recent_rejections
    rr_known intervals_seen rr mean_rr rr_to_usual rr_to_usual_fine rr_to_usual_by_spread
    rr_to_sinus rr_to_long rr_to_anchor usual_to_anchor rr_to_last_fine rr_repeats_second
    rr_to_slow_mean rr_to_last_usual rr_to_last rr_to_second rr_to_shortest two_rr_to_usual
    earlier_rr_to_usual.0 earlier_rr_to_usual.1 earlier_rr_to_usual.2 rr_rank jitter
    median_jitter alternation triplets last_correlation last_fit last_doubt fit
    matches_template nearest_is_normal nearest_is_last nearest_share nearest_count
    nearest_prematurity nearest_rr normal_share normal_count normal_prematurity off_centre
"""
_LEAD = """
    normal_known coarse_mismatch fine_mismatch qrs_mismatch fine_correlation coarse_size
    fine_size qrs_size t_correlation t_size last_mismatch last_size p_with_last p_with_nearest
    nearest_p_with_normal nearest_mismatch width normal_width nearest_width p_with_sinus
    p_to_sinus p_departure qrs_departure t_departure qrs_far_departure qrs_to_sinus
    last_p_departure recent_p_departure p_steadiness p_presence usable weight disagreement
    peak_to_level peak_to_recent peak_to_background level_to_background peak_to_before
    peak_to_after peak_to_surroundings peak_to_height height_to_range spike_before spike_within
"""
_REVIEW = """
    before after after_to_before after_to_before_fine after_to_usual after_to_sinus
    after_to_sinus_fine before_to_sinus before_to_sinus_fine before_to_long before_to_anchor
    after_to_anchor before_to_earlier_fine after_to_before_by_spread earliest_to_sinus
    before_to_earlier after_to_earlier earlier_to_sinus both_to_sinus compensation jitter
    median_jitter alternation triplets ectopic_share p_departure next_p_departure qrs_departure
    p_steadiness p_presence width mismatch next_mismatch template_mismatch mismatch_with_next
    p_with_next next_is_alike is_normal template_count template_share strength_to_next
    recent_rejections both_leads
"""
_EACH_LEAD = (
    *(f"outline.{i}" for i in range(29)),
    *(f"from_normal.{i}" for i in range(17)),
    *(f"curve_length.{i}.{to}" for i in range(12) for to in ("to_height", "to_normal")),
    *_LEAD.split(),
)
_VERDICTS = ("log_own", "own", "next", "previous", "template", "recent")

CLASSIFIER_INPUTS = (
    *_CONTEXT.split(),
    *(f"lead.{lead}.{name}" for lead in range(2) for name in _EACH_LEAD),
)
REVIEW_INPUTS = (*(f"{name}.{i}" for name in _VERDICTS for i in range(6)), *_REVIEW.split())


def upgraded(arrays: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """A version 1 file's arrays, with the names of their inputs beside them."""
    names = {"beats.network": CLASSIFIER_INPUTS, "beats.review": REVIEW_INPUTS}
    return arrays | {f"{key}_inputs": np.array(names[key]) for key in names if key in arrays}
