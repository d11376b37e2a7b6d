"""The search knows only samples, so a value that is fixed on the boundary reaches it as some more of them.

Without those, a lake that is sounded only in its flat middle would get a prior too stiff to rise to the shore.
"""

import numpy as np

from ..model.model import Model
from ..spaces.levels import finest_level
from ..spaces.refined.tree import CellTree
from ..spaces.rim import rim_places
from ..splines.bspline import LINEAR
from ..surfaces.surface import Batch

MOST_SHARE = 0.2  # of the samples' number. They have no noise, so more would make the validation errors too small.
LEAST_ROWS = 4


def with_samples_on_rim(model: Model) -> Model:
    """Return a free model with samples of 0 on the boundary, about as far apart as the true ones and as heavy.

    Samples that are too many to hold, or that lie in groups, are left as they are.
    """
    samples, surface = model.samples, model.spaces.surface
    samples.hold()
    if model.effects is None and samples.is_held:
        places = rim_places(CellTree(surface.layout, finest_level(surface, 4 * samples.count, LINEAR)))
        count = min(len(places.patch), max(int(MOST_SHARE * samples.count), LEAST_ROWS))
        places = places.take(((np.arange(count) + 0.5) * len(places.patch) / count).astype(int))
        on_rim = Batch(places, np.full(count, 1 / samples.count), np.zeros((count, samples.columns)))
        samples = samples.in_memory(Batch.joined([samples.whole(), on_rim]))
    return Model(model.spaces, model.group._replace(samples=samples, is_pinned=False), model.width, model.effects)
