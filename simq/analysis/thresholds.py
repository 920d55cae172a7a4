"""The thresholds of the warnings, each with its reason.

A model in brackets is the cell of the coverage study that the number is there for. After changing
one, run the study again: docs/background/coverage.md says how.
"""

CELLS = 512  # finer slices tell nothing more about a run's slow changes
ROUNDING = 1e-12  # of a simulated mean, relative
SUMMED_ROUNDING = 1e-9  # of two means that are summed in different orders

# short-run: the effective observations that make a mean normal enough
EFFECTIVE_SYMMETRIC = 50  # of symmetric data (AR(1))
EFFECTIVE_SKEWED = 300  # of data as skewed as a queue's (M/M/1)
EFFECTIVE_SKEWED_SINGLE = 230  # in one run, whose batch means allow for skewness
SYMMETRIC = 0.3  # skewness of the cells: that of symmetric noise is below it
SKEWED = 0.7  # and that of a queue is above this
LONG_TAIL = 1.5  # skewness of the cells beyond which more is wanted (M/G/1, lognormal)
EFFECTIVE_LONG_TAIL = 150  # times the square of the skewness beyond that, after Cochran's rule
EFFECTIVE_ENOUGH = 1300  # however skewed: with so many, a heavy tail can be seen for itself
EFFECTIVE_A_RUN = 4  # with fewer, a run is too short to show whether it has settled
CORRELATED_CELLS = 2.5  # cells for each independent one; noise alone seldom makes it more
COCHRAN = 25  # Cochran's rule: independent values should number this times their skewness squared
COCHRAN_FROM = 1.2  # a small sample of normal values may look as skewed as this

# short-run, as the config shows it
STAYS = 100  # in a state, over all runs; from here on, the data show how much they vary (bursts)
STAYS_A_RUN = 5  # a run starts with no backlog from an earlier stay, which matters with fewer
CYCLES_A_RUN = 10  # of a schedule: the part of a cycle that is left over then weighs under a tenth

# few-events
EVENTS = 50  # effective events behind a probability, for a relative error of 14% (M/M/1/10)
HARDLY_ANY_EVENTS = 10  # with fewer, one early event would pass for a transient
TAIL_EVENTS = 12  # behind a quantile or a spread, whose intervals already lean towards the tail
FEWEST_IN_A_PERIOD = 30  # observations over all runs: fewer cannot show their own skewness

STRETCHES = 300  # independent ones, from which a metric that stays at its bound is known to 1%
EXCEPTIONS = 1  # stretches' worth of time away from the bound; with more, it is a metric like any
BY_HAND = 20  # with fewer customers and nothing random, a run is a worked example and no sample

# few-events where each run is one outcome, and in a difference
FEWEST_RUNS = 5  # fewer cannot show their skewness, and t then covers as little as 85%
TERMS = 25  # that carry a sum; with fewer, it rests on rare events (capacity 25 against 30)
SHARE_OF_TERMS = 0.25  # unless they are this share of all: of exponential terms, half matter

# The skewness of a mean
EXCURSIONS = 2.5  # long excursions make it so many times that of a mean of independent values
MOST_SKEWNESS = 2  # of the cells: an exponential's, which is what a busy queue's wait has
JOHNSON = 1.45  # (2 z^2 + 1) / 6 at 95%: the shift of an interval for each unit of that skewness

# transient
TOLERABLE_BIAS = 0.4  # in standard errors; a 95% interval then still covers 93.2%
FEWEST_CELLS_FOR_BIAS = 8  # with fewer, a start cannot be told from the rest
BIAS_Z = 3  # standard errors for a first stretch to differ: up to nine stretches are tried
LATE_BIAS_Z = 9  # when judged by the second half alone, which may be quiet by luck
FEWEST_CELLS_FOR_LATE = 32  # so that the second half has an autocovariance of its own
FEWEST_RUNS_FOR_NOISE = 5  # from here on, the first slice's noise is judged from the runs' spread
OPENING_Z = 2  # standard errors of the first slice's distance from the mean that count as noise
LASTING = 0.4  # correlation times that a start lasts, in a queue or an autoregression
LONG_CUT = 0.25  # of the run: after such a warm-up, the advice is a longer run and no longer cut

# unstable, as the data show it
GROWTH_STRETCHES = 8  # the run is cut into so many, and all but one must be above the one before
STILL_GROWING = 0.35  # late rise over early rise; at load 1, where it grows as sqrt(t), it is 0.5
EFFECTIVE_OF_GROWTH = 12  # a run that grows is worth only a few observations, however long it is

# heavy-tail: the shape 1 / a of a tail that falls as x^-a
INFINITE_VARIANCE = 0.45  # it is infinite from 0.5, less a margin for the error of the fit
HEAVY_BACKLOG = 0.1  # a backlog lasts as long as it is high, so it counts twice (M/G/1, lognormal)
OVERTAKEN = 2.2  # the peak of the waits over that of the number present; under FIFO it is near 1
EFFECTIVE_AS_INDEPENDENT = 20_000  # with so many, only an infinite variance still matters

# long-memory: the slow waves of a run, in which its spectrum should be flat (fractional noise)
WAVE = 4  # correlation times in the shortest of them; a queue's spectrum falls in shorter ones
FEWEST_WAVES = 32  # with fewer, the test would miss most series with H = 0.9
LONG_MEMORY_Z = 3.5  # a queue's spectrum is not quite flat: this leaves it 1% of false alarms

# non-ergodic
FEWEST_RUNS_TO_DIFFER, FEWEST_CELLS_TO_DIFFER = 3, 16  # to compare runs with their fluctuations
RUNS_DIFFER = 25  # variance between runs over that within: five standard errors
QUICK_FORGETTING = 50  # independent stretches in a run; with fewer, it may be merely too short
NEARLY_INDEPENDENT = 1.5  # cells for each independent one, which is quick however few they are
REPEAT_STRETCHES, FEWEST_TO_REPEAT = 8, 200  # stretches of a run, and the observations in them
REPEATS = 0.02  # variance of stretches over that of independent values: 1 in 30,000 by chance

# Derived metrics
# What a formula departs from its tangent by, over the tangent's own change. 1 / x gets there when
# the standard error of x is about an eighth of x; beyond, nearly all misses are on one side.
TOLERABLE_BEND = 0.15
BATCHES_FOR_BEND = 16  # of a single run: long enough to show the error of a correlated series
LARGEST_DERIVED = 1e100  # so that the cubes of its errors stay finite
