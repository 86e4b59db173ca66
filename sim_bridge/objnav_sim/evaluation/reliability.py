"""How well confidence is calibrated: of the candidates with a confidence, the share that really are the goal."""

import io
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from objnav_sim.evaluation.results import Record
from objnav_sim.evaluation.statistics import Estimate, estimate

_EDGES = (0.2, 0.4, 0.6, 0.8)


def reliability(records: Iterable[Record]) -> list[tuple[float, Estimate, int]]:
    """For each bin that has candidates: their mean confidence, the share that is right, and their number."""
    bins = defaultdict(list)
    for confidence, is_right in (pair for record in records for pair in record.get("candidates", ())):
        bins[int(np.searchsorted(_EDGES, confidence))].append((confidence, is_right))
    rows = []
    for _, pairs in sorted(bins.items()):
        confidences, truths = zip(*pairs, strict=True)
        share = estimate(truths)
        assert share
        rows.append((float(np.mean(confidences)), share, len(pairs)))
    return rows


def reliability_plot(records: Iterable[Record]) -> bytes | None:
    """A PNG, or None if no verifier has judged a candidate."""
    if not (rows := reliability(records)):
        return None
    figure = Figure(figsize=(4.5, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot((0, 1), (0, 1), "--", color="grey", label="perfect calibration")
    confidences, (means, lows, highs) = [row[0] for row in rows], np.array([row[1] for row in rows]).T
    errors = np.abs([means - lows, highs - means])
    axes.errorbar(confidences, means, errors, marker="o", capsize=3, label="measured, with 95% intervals")
    for confidence, share, count in rows:
        axes.annotate(f"n = {count}", (confidence, share.mean), xytext=(7, -12), textcoords="offset points")
    axes.set(xlabel="Confidence", ylabel="Share of candidates that are the goal", xlim=(0, 1.08), ylim=(0, 1.02))
    axes.legend(loc="upper left")
    figure.savefig(file := io.BytesIO(), format="png", dpi=110)
    return file.getvalue()
