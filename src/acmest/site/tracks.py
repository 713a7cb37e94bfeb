"""Schedules laid end to end, and the driver of the kernel that finds each search's terms on them."""

import numpy as np

from acmest.checks import Floats, Ints
from acmest.kernels.aged_terms import TABLE_ROWS, TABLE_RTOL, TABLES
from acmest.kernels.curves import SEARCH_DECAY
from acmest.kernels.lanes import WIDTH, aligned
from acmest.kernels.site_draws import Arrivals, Pieces, Targets, Timing, draw_arrivals
from acmest.kernels.site_terms import Intervals, Workspace, count_shared_gaps
from acmest.model.families import mixed_mark

POINT_RTOL = 1e-9
REPLICATE_RTOL = TABLE_RTOL  # a tenth of the Monte Carlo error of an interval's end
EVEN_PIECES = Pieces(np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64), *np.zeros((3, 0)))
EVEN_TIMING = Timing(EVEN_PIECES, np.empty((0, 0)), aligned(0))

_LONGEST_TABULATED = 400  # days in an interval
_USUAL_NODES = 40  # of heterogeneity
_APART = 11  # spare rows, so that the tables do not all fall in one set of the processor's cache
_SORTED_GAPS = np.arange(24)


def intervals_of(days: Ints, gaps: Ints, stops: Ints, levels: Ints) -> Intervals:
    """Each argument has an item for each position. `stops` are those of their tracks, and a track's first gap is 0.

    Within a level they are sorted by the gaps that follow, longer futures first. Any order would be right.
    """
    (positions,) = gaps.nonzero()
    searches = stops[positions] - positions
    letters = np.zeros(gaps.size + _SORTED_GAPS.size, dtype=np.uint8)
    letters[: gaps.size] = np.minimum(gaps, 255)
    futures = letters[positions[:, None] + _SORTED_GAPS] * (searches[:, None] > _SORTED_GAPS)
    words = ~futures.view(">u8").T[::-1]
    order = np.lexsort((-searches, *words, levels[positions]))
    plan = np.zeros((positions.size, 3), dtype=np.int64)
    plan[:, 0] = positions[order]
    plan[:, 1] = searches[order]
    intervals = Intervals(
        days.astype(float), days * WIDTH, levels, plan, float(gaps[positions].min()), int(searches.max())
    )
    count_shared_gaps(intervals.days, levels, plan)
    return intervals


def stretches_of(buckets: Ints) -> Ints:
    """Rows of (start, stop, bucket), for the runs of positions that share a bucket."""
    edges = np.concatenate([[0], (buckets[1:] != buckets[:-1]).nonzero()[0] + 1, [buckets.size]])
    return np.array([edges[:-1], edges[1:], buckets[edges[:-1]]]).T.copy()


class Tracks:
    """`oldest` is the greatest age that a carcass can reach on them, and `longest` their longest interval."""

    def __init__(self, intervals: Intervals, oldest: int, longest: int) -> None:
        self.intervals = intervals
        self.oldest = oldest
        self.longest = longest
        self._term_rows = 16 * intervals.days.size + 1024

    def _workspace(self, proficiency: int, mixed: bool | None, rtol: float) -> Workspace:
        size = self.intervals.days.size
        precision = np.float32 if rtol >= TABLE_RTOL else np.float64
        table_rows = min(4 * (self.oldest + 1) * (_USUAL_NODES if mixed else 1), TABLE_ROWS - _APART)
        counts_searches = proficiency == SEARCH_DECAY
        has_aged_tables = rtol >= TABLE_RTOL and not counts_searches
        detection = aligned(size)
        detection[:] = 0  # where no interval ends
        return Workspace(
            tables=aligned(3, self.oldest + 1, dtype=precision) if counts_searches else None,
            aged_tables=aligned(TABLES, table_rows + _APART, dtype=precision) if has_aged_tables else None,
            filled=np.zeros(min(self.longest, _LONGEST_TABULATED) + 3, dtype=np.int64),
            scratch=np.empty(size),
            terms=aligned(self._term_rows, dtype=precision),
            spans=np.zeros((size, 2), dtype=np.int64),
            detection=detection,
        )

    def arrivals(
        self, families: tuple[int, int], models: Floats, targets: Targets, timing: Timing, rtol: float, uniforms: Floats
    ) -> tuple[Arrivals, Workspace]:
        """The arguments are those of `draw_arrivals`."""
        mixed = mixed_mark(models[:, 5:]) if models.shape[1] > 5 else None
        while True:
            workspace = self._workspace(families[1], mixed, rtol)
            lags, detection, worth = np.empty((3, *uniforms.shape))
            out = Arrivals(lags, detection, worth, np.zeros((targets.bucket_count, models.shape[2])))
            if draw_arrivals(*families, mixed, models, self.intervals, targets, timing, rtol, uniforms, workspace, out):
                return out, workspace
            self._term_rows = 4 * len(workspace.terms)
