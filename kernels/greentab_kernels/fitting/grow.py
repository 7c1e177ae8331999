"""Growing the trees of some blocks. A round fits every open box, keeps the patches that hold, and cuts up the rest."""

import numpy as np

from greentab_kernels import columns
from greentab_kernels.arrays import starts
from greentab_kernels.backends import FLOOR_SLACK, UNDERFLOW_ERROR, Fits
from greentab_kernels.errors import AccuracyError
from greentab_kernels.fitting.blocks import Blocks
from greentab_kernels.fitting.boxes import BoxTree
from greentab_kernels.fitting.cones import ConeBudget
from greentab_kernels.fitting.frequencies import BLEND_SHARE, LEVELS, POINTS, Grown
from greentab_kernels.fitting.geometry import Geometry, Ready
from greentab_kernels.fitting.patches import MAX_BYTES, Patches, too_large
from greentab_kernels.fitting.resolution import SPARE_NODES, Resolution
from greentab_kernels.fitting.sampling import POINT_COUNTS, fit_work, rules_for
from greentab_kernels.fitting.tolerances import FINEST, Goal, rounding_beside_face
from greentab_kernels.quadrature import Engine, Progress, within

_CHUNK_VALUES = 4_000_000  # radial values sampled at once: 64 MB
_MAX_VALUES = MAX_BYTES  # and in all: a table keeps about one value in sixteen, and a value takes sixteen bytes
# The quadrature aims at this share of the tolerance. Its estimates are cautious, so they may reach four times that.
_QUADRATURE_SHARE, _QUADRATURE_SLACK = 0.1, 4
_CHECKED_SHARE = 0.6  # of the allowed error may show at the checks, which miss the very worst point
# A tail is the weight of the modes that a fit lacks along an axis, over the allowed error.
# One is usually a few times the error at the checks, and rounding errors make it larger
# still, so _MOST_TAIL guards only against checks that pass by accident.
_MOST_TAIL = 10
_FAILING_TAIL = 1.0  # may explain a failed check
_AIMED_TAIL = 0.2  # of a second try, so that it seldom needs a third
_LEAST_TAIL = 0.01  # explains nothing
_TAILS = slice(columns.TAIL_RHO, columns.TAIL_SRC + 1)
_SERVES = slice(columns.SERVES_TOTAL, columns.SERVES_PART + 1)
_FAR_OFF = 10  # times the error in space: one between frequencies that no smaller box would cure
_DOUBT_MARGIN = 30  # an estimate falls in large steps as panels are halved, so a second try asks this much more
_STUBBORN = 2  # failures, after which more nodes and halving would have cured a true error near the floor
_ROUNDING_MISS = 30  # times the integrals' largest noise: fitting may grow it to a miss of this size
# Halving a side usually divides its tail by the first, and a tail above the second then fails again. On resonance
# cones, these save a tenth of the fits and add under 3 % to the size.
_HALVING_GAIN, _HOPELESS_TAIL = 1e3, 100
_NODES_PER_DIGIT = 2.0  # as the modes of a graded box usually fall
_SHARE_OF_A_ROUND = 0.85  # of the work that is left


class TooFewFrequencies(Exception):
    """The kernels change too fast with frequency for the engine's media."""


def _core_sizes(blocks: Blocks, goal: Goal) -> np.ndarray:
    """For each block, a size across which its regular part should change by less than is allowed.

    In units of the strength, a regular part is about `kink` at R = 0, and changes by kink²·R + finest³·R² from there.
    """
    pairs, pair = blocks.pairs, blocks.pair
    finest, kink = (np.where(k > 0, k, 1) for k in pairs.sharpness(pair, blocks.bounds))
    least = pairs.slowest[pair].min(axis=1)
    allowed = np.maximum(goal.relative[pair, columns.WANT_PART] * kink, goal.regular * least)
    return np.minimum(allowed / kink**2, np.sqrt(allowed / finest**3))


def _doubt_over_floor(fits: Fits, reports: np.ndarray) -> np.ndarray:
    """For a part that is held to an absolute error alone, the integrals' estimated error over that; else 0.

    The quadrature knows only relative errors, and its own are smooth, so that no check can see them.
    """
    relative, absolute = fits.tolerances[:, columns.WANT_PART].transpose(2, 0, 1)
    kernels = np.arange(columns.MAX_KERNELS)
    doubt, noise = reports[:, columns.LARGEST_DOUBT + kernels], reports[:, columns.LARGEST_NOISE + kernels]
    least = np.maximum(np.maximum(absolute, FLOOR_SLACK * noise), UNDERFLOW_ERROR)
    return (doubt / least).max(axis=1) * (relative[:, 0] == 0) * reports[:, columns.SERVES_PART]


def _misses_by_rounding(reports: np.ndarray) -> np.ndarray:
    """Whether some kernel is fitted as closely as the rounding errors of its largest values let it be."""
    kernels = np.arange(columns.MAX_KERNELS)
    miss, noise = reports[:, columns.LARGEST_MISS + kernels], reports[:, columns.LARGEST_NOISE + kernels]
    return (miss < _ROUNDING_MISS * noise).any(axis=1)


class Grower:
    def __init__(self, engine: Engine, blocks: Blocks, goal: Goal) -> None:
        self.engine, self.blocks, self.goal = engine, blocks, goal
        potential = engine.functions.potential
        # A field's total and its scattered part are singular in different places, and no closed form joins them.
        is_twofold = ~(potential | blocks.pairs.has_one_want[blocks.pair])
        self.tree = BoxTree(blocks.bounds, is_twofold, _core_sizes(blocks, goal))
        self.geometry = Geometry(blocks, self.tree, potential)
        self._cone_budget = ConeBudget(blocks)
        self.resolution = Resolution(self.geometry, goal, self._cone_budget)
        self.patches = Patches(len(engine.functions))
        self._sampled = 0

    def settle(self, boxes: np.ndarray, patches: np.ndarray, wants: np.ndarray) -> None:
        """Give each box its patch, for (boxes, 2) those wants."""
        self.tree.patch[boxes] = np.where(wants, patches[:, None], self.tree.patch[boxes])
        self.tree.needs[boxes] &= ~wants

    def grow(self, progress: Progress) -> None:
        """Until every box has a patch for all that it needs."""
        leaves = self.tree.leaves()
        pending, done = leaves[self.tree.needs[leaves].any(axis=1)], 0.0
        if self._cone_budget.applies and len(pending):
            pending = self._forecast(pending)
        if self.resolution.top_level and len(pending):
            pending = self._scout(pending, lambda _: progress(0.0))
        while len(pending):
            end = done + _SHARE_OF_A_ROUND * (1 - done)
            pending, done = self._round(pending, within(progress, done, end)), end
        progress(1.0)

    def grown(self) -> Grown:
        errors = self.patches.errors[:, : len(self.engine.functions.kernels)]
        return Grown(self.patches.trees(self.blocks, self.tree.nodes()), self.patches.others, errors)

    @property
    def used_share(self) -> float:
        """The largest error found at any check, over what was allowed there. More than 1 is rounding, under a floor."""
        shares = self.patches.reports[:, [columns.CHECKED_ERROR, columns.BLEND_ERROR]].sum(axis=1)
        return float(shares.max(initial=0).clip(max=1))

    def _forecast(self, boxes: np.ndarray) -> np.ndarray:
        """Cut boxes as for their first fit, and hold the work of that to the budget. Returns the pieces."""
        ready = self.resolution.resolved(self.geometry.graded(boxes))
        rules = rules_for(self.resolution.nodes(ready), ready.is_core)
        self._cone_budget.forecast(self.tree.block[ready.boxes], self._value_counts(rules))
        return ready.boxes

    def _value_counts(self, rules: np.ndarray) -> np.ndarray:
        """What each box samples at one frequency."""
        return POINT_COUNTS[rules].prod(axis=1) * len(self.engine.functions)

    def _scout(self, boxes: np.ndarray, progress: Progress) -> np.ndarray:
        """Fit only each block's nearest and farthest box, until they have frequencies enough. Returns the open boxes.

        The nearest shows what the stack's own resonances need, and all others start from its level. The farthest
        shows early whether any level will do.
        """
        tree, boxes = self.tree, self.resolution.resolved(self.geometry.graded(boxes)).boxes
        boxes = boxes[tree.bounds[boxes, 0, 1].argsort(kind="stable")]
        nearest, farthest = (each[np.unique(tree.block[each], return_index=True)[1]] for each in (boxes, boxes[::-1]))
        scouts = np.union1d(nearest, farthest)
        pending = np.setdiff1d(boxes, scouts)
        while len(scouts):
            levels, again = self.resolution.levels(scouts), self._round(scouts, progress)
            scouts = np.intersect1d(scouts[self.resolution.levels(scouts) > levels], again)
            pending = np.union1d(pending, np.setdiff1d(again, scouts))
        of_block = np.zeros(len(self.blocks.pair), int)
        of_block[tree.block[nearest]] = tree.least_level[nearest]
        tree.least_level[pending] = np.maximum(tree.least_level[pending], of_block[tree.block[pending]])
        return pending

    def _round(self, boxes: np.ndarray, progress: Progress) -> np.ndarray:
        """Returns the boxes that need another."""
        ready = self.resolution.resolved(self.geometry.graded(boxes))
        if not len(ready.boxes):
            return ready.boxes
        ready = ready.take(self.tree.bounds[ready.boxes, 0, 1].argsort(kind="stable"))  # so that a chunk shares paths
        rules, levels = rules_for(self.resolution.nodes(ready), ready.is_core), self.resolution.levels(ready.boxes)
        per_frequency = self._value_counts(rules)
        self._cone_budget.spend(self.tree.block[ready.boxes], per_frequency)
        values = (per_frequency * POINTS[levels]).cumsum()
        self._sampled += int(values[-1])
        if self._sampled > _MAX_VALUES:
            raise too_large()
        chunk = values // self.engine.backend.block_size(_CHUNK_VALUES)
        again, done = [], 0.0
        for some in np.split(np.arange(len(chunk)), np.flatnonzero(np.diff(chunk)) + 1):
            end = values[some[-1]] / values[-1]
            again.append(self._fit_or_excuse(ready.take(some), rules[some], levels[some], within(progress, done, end)))
            progress(done := end)
        return np.concatenate(again)

    def _fit_or_excuse(self, ready: Ready, rules: np.ndarray, levels: np.ndarray, progress: Progress) -> np.ndarray:
        """Within r_min there is only a regular part, and its rounding errors are no reason to refuse all the rest."""
        try:
            return self._fit(self.engine, ready, rules, levels, progress)
        except AccuracyError:
            is_within = self.geometry.place(ready.boxes).farthest < self.blocks.r_min
            if self.engine.accept_rounding or not is_within.any():
                raise
        lenient = Engine(self.engine.singularities, self.engine.functions, self.engine.backend, accept_rounding=True)
        halves = [(engine, some) for engine, some in ((self.engine, ~is_within), (lenient, is_within)) if some.any()]
        return np.concatenate([self._fit(own, ready.take(i), rules[i], levels[i], progress) for own, i in halves])

    def _fit(
        self, engine: Engine, ready: Ready, rules: np.ndarray, levels: np.ndarray, progress: Progress
    ) -> np.ndarray:
        """Returns the boxes that need another turn."""
        boxes, pairs, pair = ready.boxes, self.blocks.pairs, self.geometry.pair(ready.boxes)
        jobs, fits = fit_work(self.geometry, self.goal, ready, rules, levels, self.resolution.top_level)
        aim = max((self.goal.integrals[pair] / self.tree.tightening[boxes]).min(), FINEST)
        integrals = engine.integrate(pairs.integrand, jobs, _QUADRATURE_SHARE * aim, _QUADRATURE_SLACK, progress)
        fitted = engine.backend.fit(pairs.integrand.kernels, integrals, fits)

        # A box is as good as it is at its worst frequency.
        firsts = starts(POINTS[levels])
        reports, nodes = np.maximum.reduceat(fitted.reports, firsts), fits.nodes[firsts]
        reports[:, _SERVES] = np.minimum.reduceat(fitted.reports[:, _SERVES], firsts)
        doubt = np.maximum.reduceat(_doubt_over_floor(fits, fitted.reports), firsts) * (aim > FINEST)
        is_doubtful = doubt > 1
        tightening = _DOUBT_MARGIN * doubt * self.goal.integrals[pair] / aim
        self.tree.tightening[boxes[is_doubtful]] = tightening[is_doubtful]

        relative = fits.tolerances[firsts, columns.WANT_TOTAL, 0, columns.RELATIVE]
        in_space, in_frequency = self._holds(ready, nodes, relative, reports)
        holds = in_space & in_frequency & ~is_doubtful
        serves = (reports[:, _SERVES] != 0) | pairs.has_one_want[pair, None]
        for level in set(levels[holds].tolist()):
            some = holds & (levels == level)
            patches = self.patches.add(self.tree.bounds[boxes[some]], fits, fitted, firsts[some], LEVELS[level])
            self.settle(boxes[some], patches, serves[some])
        lacking = ~in_frequency & ~is_doubtful
        self._add_frequencies(boxes[lacking], levels[lacking], reports[lacking], in_space[lacking])

        failed = ~in_space & ~is_doubtful
        again = boxes[~failed & self.tree.needs[boxes].any(axis=1)]
        if not failed.any():
            return again
        return np.concatenate([again, self._mend(ready.take(failed), nodes[failed], reports[failed])])

    def _add_frequencies(self, boxes: np.ndarray, levels: np.ndarray, reports: np.ndarray, holds: np.ndarray) -> None:
        """Give boxes the next level. At the top, one may get another try if it is to be cut or has only met noise."""
        self.tree.least_level[boxes] = levels + 1
        is_noise = (reports[:, columns.LENIENT_ERROR] <= _CHECKED_SHARE) & (self.tree.failures[boxes] < _STUBBORN)
        is_top = levels == self.resolution.top_level
        self.tree.failures[boxes[is_top & holds]] += 1
        is_far_off = reports[:, columns.BLEND_ERROR] > _FAR_OFF * reports[:, columns.CHECKED_ERROR]
        if (is_top & ~is_noise & (holds | is_far_off)).any():
            raise TooFewFrequencies

    def _holds(
        self, ready: Ready, nodes: np.ndarray, relative: np.ndarray, reports: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether each fit meets its tolerance, or misses it only by rounding errors that no other fit would escape.

        The first answer is for its series in space, and the second for that in frequency.
        """
        error, tail = reports[:, columns.CHECKED_ERROR], reports[:, _TAILS].max(axis=1)
        meets = (error <= _CHECKED_SHARE) & (tail <= _MOST_TAIL)
        blends = reports[:, columns.BLEND_ERROR] <= BLEND_SHARE
        if meets.all() and blends.all():
            return meets, blends
        is_plane = self.blocks.pairs.is_plane[self.geometry.pair(ready.boxes)]

        # It has modes enough, and misses by no more than rounding moves its heights.
        explained = rounding_beside_face(self.tree.bounds[ready.boxes], nodes[:, 1:]).max(axis=1)
        by_heights = (tail <= _FAILING_TAIL) & (error * relative <= explained) & ~is_plane

        # The kernel has cancelled, and failure after failure shows that its rounding errors were underestimated.
        # A plane need not wait for that, since the survey sees its real error and can turn to other patches.
        # The floor is that of the box's own form, so it excuses nothing in a total that is made from a part.
        gives_total = (ready.form == columns.FORM_PART) & (reports[:, columns.SERVES_TOTAL] != 0)
        is_near_floor = (reports[:, columns.LENIENT_ERROR] <= _CHECKED_SHARE) & (tail <= columns.LENIENCY * _MOST_TAIL)
        by_sums = is_near_floor & (is_plane | ((self.tree.failures[ready.boxes] >= _STUBBORN) & ~gives_total))
        return meets | by_heights | by_sums, blends | by_sums

    def _mend(self, ready: Ready, nodes: np.ndarray, reports: np.ndarray) -> np.ndarray:
        """Boxes to try next, for those whose fit has failed: smaller cores, more nodes, or halves."""
        tree, boxes, error, tails = self.tree, ready.boxes, reports[:, columns.CHECKED_ERROR], reports[:, _TAILS]
        tree.failures[boxes] += 1
        # A core's error is in proportion to its size, so it shrinks by twice what it missed by.
        can_shrink = ready.is_core & (tree.core_size[boxes] > self.geometry.smallest_core(boxes))
        shrunk = tree.extents(boxes).max(axis=1) * _CHECKED_SHARE / (2 * np.maximum(error, 1))
        tree.core_size[boxes[can_shrink]] = shrunk[can_shrink]

        lacks_modes = tails.max(axis=1) > _LEAST_TAIL
        axis = np.where(lacks_modes[:, None], tails, tree.extents(boxes)).argmax(axis=1)
        # Where a kernel decays steeply with height, the rounding errors of its large end swamp its small one. That
        # shows in every tail, but only cutting that height cures it. So after a second failure, length decides.
        is_rounding, has_failed_before = _misses_by_rounding(reports), tree.failures[boxes] > 1
        is_suspect = (tails[:, 1:] > _FAILING_TAIL) & is_rounding[:, None]
        longest_suspect = 1 + (tree.extents(boxes)[:, 1:] * is_suspect).argmax(axis=1)
        axis = np.where(is_suspect.any(axis=1) & has_failed_before, longest_suspect, axis)

        # More nodes are cheaper than more patches, if the fit was not far off.
        wanted = nodes + np.round(_NODES_PER_DIGIT * np.log10(tails.clip(_AIMED_TAIL, 1e30) / _AIMED_TAIL))
        usual = self.resolution.usual_nodes(boxes)
        most = usual + SPARE_NODES
        has_room = (wanted > nodes) & (wanted <= most + 1) & (nodes < most)  # the guess is good only to a node
        gets_nodes = lacks_modes & has_room[np.arange(len(boxes)), axis]
        # Halves start from what the whole lacked along its other axes, but leave themselves room for a second try.
        # Where fit after fit fails, as along a resonance cone, they would need that try, so they start with it.
        is_sharp = has_failed_before & ~is_rounding
        tree.least_nodes[boxes] = np.minimum(wanted, np.where((gets_nodes | is_sharp)[:, None], most, usual))

        to_cut = ~can_shrink & ~gets_nodes
        pieces = self._cut(boxes[to_cut], axis[to_cut], tails[to_cut], is_sharp[to_cut])
        return np.concatenate([boxes[~to_cut], pieces])

    def _cut(self, boxes: np.ndarray, axis: np.ndarray, tails: np.ndarray, is_sharp: np.ndarray) -> np.ndarray:
        """Halves, or quarters of those sharp boxes whose halves would surely fail too."""
        halves = self.tree.cut(boxes, axis)
        tails_left = np.where(np.arange(3) == axis[:, None], tails / _HALVING_GAIN, tails)
        would_fail = is_sharp & (tails_left.max(axis=1) > _HOPELESS_TAIL)
        quarters = self.tree.cut(halves[would_fail].ravel(), tails_left[would_fail].argmax(axis=1).repeat(2))
        return np.concatenate([halves[~would_fail].ravel(), quarters.ravel()])
