"""What one search is for: some fields of a model, their sites, and what the caller has fixed."""

from dataclasses import dataclass, replace

from ..basics.arrays import Array
from ..basics.caching import once
from ..model.joint import JointSmoother
from ..model.mixture import Member, Prior
from ..model.model import Model
from ..solvers.penalised import MOST_ORDER, Penalty
from ..spaces.adaptation import Adaptation
from ..spaces.local_factor import EVEN, LocalFactor
from ..spaces.space import Space
from .candidates import Candidate
from .ladder import Ladder
from .level import Level
from .settings import Settings
from .sites import Sites


@dataclass(frozen=True)
class Task:
    """`levels` restricts the levels that are tried. A result that `is_shared` is to serve other fields too."""

    model: Model
    sites: Sites
    given: Settings
    levels: range | None = None
    is_shared: bool = False

    @once
    def points(self) -> Array:
        """The points of the sites."""
        return self.model.spaces.surface.chart(self.sites.places)[0]

    def ladder(self, cells: tuple[int, ...] | None) -> Ladder:
        """Return the levels, perhaps on other cells of a box."""
        given, spaces = self.given, self.model.spaces
        has_energy = given.order != MOST_ORDER or spaces.surface.sides is None  # on refined cells
        focuses = given.adapts and has_energy and given.ambient is not True
        return Ladder(spaces.with_cells(cells), self.sites, focuses)

    def numbers(self, ladder: Ladder) -> range:
        """Return the numbers of the levels that the search may try."""
        if self.levels is not None:
            return self.levels
        least = ladder.spaces.least_level
        first = least if self.given.smoothing == 0 else max(ladder.first, least)
        if self.given.level is not None:
            return range(min(first, self.given.level), self.given.level + 1)
        return range(first, max(first, ladder.last) + 1)

    def first_level(self, cells: tuple[int, ...] | None) -> Level:
        """Return the coarsest level, perhaps on other cells of a box."""
        ladder = self.ladder(cells)
        return self.level(ladder, self.numbers(ladder)[0], 2)

    def level(self, ladder: Ladder, number: int, order: int, of_all: bool = False) -> Level:
        """Return a level for an order of penalty, with the sums over the sites or over all samples."""
        space = ladder.space(number, order)
        if not of_all:
            return Level(space, self.sites, ladder)
        term = self.model.term(member_on(space, Penalty(1.0)), space.tree.layout.cells)
        normal, right = self.model.sums(term)
        sites = replace(self.sites, weights=self.sites.true_weights)
        return Level(space, sites, ladder, (normal, right[:, sites.columns]))

    def less_effects(self, candidate: Candidate) -> "Task":
        """Return the task for what the effects leave, as a candidate estimates them."""
        if self.sites.effects is None:
            return self
        effects = JointSmoother(candidate.level.sparse(candidate.penalty)).estimate.means
        return replace(self, model=self.model.less(effects), sites=self.sites.less(effects))


def member_on(space: Space, prior: Prior, weight: float = 1.0, precision: LocalFactor = EVEN) -> Member:
    """Return the member of a mixture that has a prior on some space."""
    local, grain = None, None
    if isinstance(prior, Penalty):
        local, grain = prior.local, prior.grain
        prior = prior._replace(local=None, grain=None)
    return Member(weight, prior, space.level, Adaptation.of(space.tree, local, precision, grain) or None)
