"""The columns of the result tables, with their Arrow types. docs/results.md explains each."""

FORMAT_VERSION = 1

RUN_COLUMNS = {
    # What was run.
    "run_id": "string",
    "problem": "string",
    "instance": "string",
    "instance_id": "string",
    "maximise": "bool",
    "solver": "string",
    "seed": "int64",
    # The settings.
    "alpha": "float64",
    "beta": "float64",
    "gamma": "float64",
    "q0": "float64",
    "epsilon": "float64",
    "rho": "float64",
    "tau_min": "float64",
    "tau_max": "float64",
    "deposit": "string",
    "restart_after": "int64",
    "parallel_ants": "int64",
    "sequential_ants": "int64",
    "local_steps": "int64",
    "core_size": "int64",
    "iterations": "int64",
    "time_limit": "float64",
    "stop_at_best": "bool",
    # What came of it.
    "status": "string",
    "error": "string",
    "objective": "float64",
    "best_known": "float64",
    "gap_percent": "float64",
    "success": "bool",
    "bound": "float64",
    "best_iteration": "int64",
    "best_seconds": "float64",
    "iterations_done": "int64",
    "ants_built": "int64",
    "seconds": "float64",
    "stop_reason": "string",
    "solution": "list<int64>",
    # Fab schedules only.
    "undersupport": "int64",
    "oversupport": "int64",
    "utilisation": "int64",
    "waste": "int64",
    "pull_ins": "int64",
    "push_outs": "int64",
    "offloads": "int64",
    "lots_left_out": "int64",
    "lots_changed": "int64",
    # Where it ran.
    "host": "string",
    "threads": "int64",
    "version": "string",
}

TRACE_COLUMNS = {
    "run_id": "string",
    "iteration": "int64",
    "ants_built": "int64",
    "seconds": "float64",
    "objective": "float64",
}
