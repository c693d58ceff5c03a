"""How planning runs CP-SAT."""

from ortools.sat.python import cp_model


def one_core_solver(work: float) -> cp_model.CpSolver:
    """Return a solver that stops after `work` deterministic seconds, and so repeats exactly."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = work
    # CP-SAT would take Ctrl-C to mean that its time is up, and planning would carry on.
    solver.parameters.catch_sigint_signal = False
    return solver
