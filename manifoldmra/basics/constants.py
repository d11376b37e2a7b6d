"""The tuning constants of the model and of its selection, each with its reason.

Limits that rounding or memory set stand beside the code that they protect. A gain is a fall in the logarithm of the
mean square error, so 0.02 is 1% of the RMS error. An effort is about the seconds of one factorisation on one core.
"""

# Evidence

LEAST_GAIN = 0.002  # a smaller one would not show in three digits
LIKELIER = 2.0  # in deviance, by which a model counts as likelier: the price of one parameter in the AIC
NOISY_BELOW = 0.3  # degrees of freedom for each site. Below that the error is mostly noise, and above it the gaps.
FIRM = 2.0  # standard errors, by which a gain is confirmed: the usual 95%

# Sites

MOST_SITES = 70_000  # they tell an error to 0.3%, so more would not change a choice
CHANCE_OF_TWINS = 1e-3  # sites are merged if they lie so close together as only this share of random ones do
HEAVY_SHARE = 0.1  # a very precise site is no easier to predict, so in a score none outweighs this share of them
FEW_SITES = 100  # leave the smoothing in doubt, and the weights halfway to equal: 0.6% better on 49 small fields
MOST_DENSE = 400  # sites, up to which one eigendecomposition costs less than the factorisations that it saves

# Support

WIDEST_GAP = 0.5  # of the samples' RMS radius: they say little about longer lags
REACH = 4.0  # mean gaps. Among random samples, four in a million places lie further off: exp(-4π).
NEIGHBOURS_IN_REACH = 6  # a sample's reach is at least to so many others, as many as its Voronoi cell has sides
UNLIKE_SIDES = 100.0  # a box whose sides differ by more is taken to have another unit on each
PROBES = 1500  # on the supported surface. They tell a mean over it to a few per cent.

# Folds

FOLDS = 5  # a fifth of the blocks is held out at a time, so that few of them touch
UNEVEN = 1.5  # the gaps over the spacing of the sites, from which blocks are held out. Random sites have 1.
BLOCK_DEPTH = 1.5  # over the gaps. Along a dense track a field is known further than beside it.
FAR_SHARE = 0.6  # of a score. The likelihood has already had its say on the errors among neighbours.
ENOUGH_HELD_OUT = 2000  # rows in blocks, after which no further fold is solved for
SCATTERED = 0.06  # the share of the sites that is held out where leaving out each would cost too much

# Weights

MOST_MEMBERS = 3  # each costs a solve, and its standard errors a factor
LEAST_WEIGHT = 0.1  # a lighter member would change the mean square error by about its square
RESAMPLES = 50  # of the errors. A member must have at least the weight of winning one of them.
WALL = 2.0  # where the nearest sample is so many times nearer through space than along the surface, there is a wall
GAIN_IF_UNSAFE = 0.05  # that a candidate must show if it could do harm unseen: 0.5% better on those fields
UNLIKELY = 6.0  # in deviance behind the likeliest: odds of 20 to 1
LEAST_BLOCKS = 20  # from which a standard error over them can be trusted
MOST_WIDENING = 4.0  # of the gaps by a metric. Without it, 3 of 8 sets of lines got an alias with 3 times the error.
WEIGHT_OF_DOUBTFUL = 0.25  # for a metric that the folds cannot judge. A false one adds a sixteenth of its own error.
HOPELESS = 0.5  # by which a kernel is ahead, when no metric or other smoothing would let the splines catch up

# Budget

CHEAP = 0.11  # the effort up to which each order is tuned afresh on a level
LARGE = 2.0  # the effort beyond which the penalty is carried over from the level before
WORTH_A_SECOND, WORTH_EXPONENT = 0.04, 0.65  # an effort e must gain 0.04 e^0.65: 2% of the error for a second
OPERATIONS_A_SECOND, SECONDS_AN_UNKNOWN, MULTIGRID_SECONDS_AN_UNKNOWN = 2.2e10, 4e-6, 3e-5  # measured on one core
FIRST_UNKNOWNS = {1: (16, 70), 2: (300, 2500), 3: (300, 1400)}  # by the number of axes: the least, and the most
KERNEL_OPERATIONS = 4e9, 3e10  # of sites times centres²: to compare a kernel, and for one that leads
FIRST_GAIN = 0.3  # that the second level is expected to bring, if the cells are all that limits the first
FIRST_GAIN_ON_MESH = 0.05  # at least, since coarse splines feel the kinks of its charts: 11% on one case
NEXT_GAIN = 0.25  # of the last level's gain: halving the cells leaves a quarter of a rough field's square error
ALL_LEVELS = 3.0  # times the next level's gain, that all finer ones together may bring
MOST_UNKNOWNS_A_SITE = 50  # from which no large level follows, since few samples should not take long
MOST_GAIN_FROM_SIGNAL = 0.25  # that one level is expected to take from what is left in the errors
LIMITED_BY_CELLS = 0.25  # a level that gains so much shows that the cells, and not the penalty, limited the last
SIGNAL_MISSED = 0.2  # left in the errors of a fit that does not use its cells, when the detail has passed for noise

# Priors

FIRST_TENSION = 8.0  # about one wave across the surface
ROUGH = 0.4  # tension over cut-off, above which a higher order would not show in the waves that the samples see
SITES_A_PARAMETER = 5  # with fewer, some extreme metric fits them by chance, as it did twelve
GAIN_OF_METRIC = 0.03  # below which a metric is not worth the time that it adds
SMOOTHING_STEP = 1.2  # in the logarithm of the smoothing: the least step that validation can tell
REGIONAL = 1 / 8  # the share of the cells near samples, below which the search starts at the samples' own scale
WORTH_FOCUSING = 0.6  # the share of the cells that may be left, for refined cells to be quicker than uniform ones

# Adapting

LEAST_ROWS_TO_ADAPT = 200  # fewer cannot confirm a gain
HELD_OUT_TO_ADAPT = 0.15  # of the sites, which take no part and confirm the gain
HAT_LEVELS = 7  # of a local factor: from the whole survey down to a few samples
PRIOR_OF_SMOOTHING, PRIOR_OF_NOISE = 1.5, 30.0  # in degrees of freedom for each hat, which shrink it towards 1
PRIORS_OF_LOCAL_ERRORS = 64.0, 16.0, 6.0, 2.5  # the same for error bars; other rows choose among them
LEAST_UNDER_A_HAT = 2.0  # samples, for error bars: one misfit tells no variance
PACE = 1.5  # a round's plain step falls short, since the fit then follows it
HELD_BY_SAMPLES = 0.3  # the samples' share of what holds a function, from which its cells are too large

# Following the grain

POWER_OF_GRAIN, LEAST_OF_GRAIN = 1.4, 0.03  # the metric is (J + 0.03 tr J)^1.4, which stretches up to 12 times
REACH_OF_GRAIN = 0.7  # in degrees of freedom: the area over which the structure tensor is smoothed
UNKNOWNS_TO_STEER, CHEAP_TO_STEER = 4, 0.25  # for each site, which finer levels of up to that effort may supply
SURE_TO_STEER, ENOUGH_TO_STEER = 3.0, 1000  # standard errors, and rows held out, after which no further fold is tried
GAIN_TO_STEER = 0.01  # below which a further member is not worth its solve

# Sharing

MOST_ALONE = 6  # fields that each get a search of their own
MOST_PILOTS = 32  # fields whose likelihoods a shared search sums
PILOT_VALUES = 200_000  # of sites times pilots, beyond which more pilots only cost time
COMMON_SITES = 0.75  # of one pilot's sites, that all must share, so that the level still suits the whole
STEP_OF_FIELD, MOST_STEPS_OF_FIELD = 4.0, 3  # in its own smoothing. Half such a step changes an error by about 1%.
PRICE_OF_STEP = 4.0  # in deviance, for a smoothing of a field's own: χ² with one degree of freedom at 5%
PRICE_OF_SEARCH = 14.0  # the same for a search of its own: χ² with two degrees of freedom at 0.1%

# Outliers and offsets

OUTLIER_LIMIT = 4.5  # standard deviations, which normal noise passes once in 150,000 rows
NEIGHBOURS_IN_MEDIAN, NEIGHBOURS_IN_SCALE = 10, 32  # that predict a value at first, and that tell the usual error
COMMON_SHARE = 0.2  # of the rows. A value that so many hold is part of the data, as a dry day is.
RARE_SHARE = 0.05  # of the rows. If all the rest hold common values, so few cannot set the scale of errors.
MANY_OUTLIERS = 0.1  # of the rows. Chance faults are rarer, so more are worth a warning.
WILD_OFFSET = 15.0  # median deviations, which are ten standard deviations
MOST_TOLERANCE_FACTOR = 2.0  # on the spread of very few groups, whose upper limit would be too large to be of use
