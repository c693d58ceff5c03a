"""Shortens the driving of a given fleet, which is the paper's second objective."""

from collections.abc import Iterator
from itertools import cycle

from app.planning import efforts
from app.planning.budget import Budget
from app.planning.search import parts
from app.planning.search.search import Run, Search

_BRIEF_STEPS = 2000
# With more effort, anneals of all the trips take turns with shorter ones of a few trips in a row.
# A day has many such stretches, and one anneal seldom gets them all right at once.
_STEPS_A_TRIP = 300
_STRETCH_TRIPS, _STRETCH_STEPS, _STRETCHES = 20, 2000, 8
# Anneals of all the trips start from these temperatures in turn, as no one suits every cluster.
_HEATS = (1.2, 0.3)
_STRETCH_HEAT = 0.3
_STEPS_BETWEEN_SAMPLES = 100
# The shares of the time left that a turn of anneals, and a recombination, may take.
_ANNEALING_SHARE, _RECOMBINING_SHARE = 0.9, 0.3


def shorten_briefly(search: Search, size: int) -> None:
    """Shorten the routes a little, for a plan that is used only if the solve is cut short."""
    search.anneal(size, min(len(search.trips) * efforts.DRIVING_STEPS["default"], _BRIEF_STEPS))


def shorten(search: Search, size: int, budget: Budget, all_trips: int = 0) -> None:
    """Shorten the routes that a search holds, with at most `size` vehicles.

    A time limit is shared with the later ones of `all_trips` trips.
    """
    trips = len(search.trips)
    budget = budget.portion(trips / max(all_trips - search.trips.start, trips))
    steps = (
        efforts.timed_steps(trips)
        if budget.is_timed
        else trips * efforts.DRIVING_STEPS[budget.effort]
    )
    if trips <= efforts.DRIVING_SOLVER.most_trips:
        search.anneal(size, steps, budget)
        if budget.effort == "thorough":
            # OR-Tools takes longer to import than most clusters take to plan.
            from app.planning.cpsat_model import least_driving

            least_driving(search, size, efforts.DRIVING_SOLVER.work)
    elif budget.is_thorough and not parts.is_large(search, size):
        _anneal_and_recombine(search, size, steps, budget)
    else:
        search.anneal(size, steps, budget)


def _anneal_and_recombine(search: Search, size: int, steps: int, budget: Budget) -> None:
    """Anneal several times, and after each choose the best mix of all the routes met so far."""
    from app.planning.search.recombine import RoutePool

    pool, last, heats = RoutePool(search), search.steps + steps, cycle(_HEATS)
    while search.steps < last:
        annealing = budget.portion(_ANNEALING_SHARE)
        for run in _runs(search, steps, next(heats)):
            run = run._replace(steps=min(run.steps, last - search.steps))
            for _ in search.cool(size, run, annealing, _STEPS_BETWEEN_SAMPLES):
                pool.sample()
        recombining = budget.portion(_RECOMBINING_SHARE)
        work = recombining.cap(efforts.RECOMBINING_WORK, efforts.SOLVER_WORK_A_SECOND)
        if work < efforts.RECOMBINING_WORK / 100:
            return
        pool.recombine(size, work)


def _runs(search: Search, all_steps: int, hot: float) -> Iterator[Run]:
    trips, is_soft = len(search.trips), not search.waiting()
    yield Run(min(_STEPS_A_TRIP * trips, all_steps // 2), hot, range(trips), is_soft)
    for _ in range(_STRETCHES * trips // 100):
        first = search.rng.randrange(-_STRETCH_TRIPS // 2, trips - _STRETCH_TRIPS // 2)
        centres = range(max(first, 0), min(first + _STRETCH_TRIPS, trips))
        yield Run(_STRETCH_STEPS, _STRETCH_HEAT, centres, is_soft)
