"""The labels of the checks and KPIs that belong to the bench, whatever the plant."""

from bench.core.labels import CheckLabel, KpiLabel

CHECK_LABELS = {
    "deadline_met": CheckLabel(
        "Commands on time",
        "Write every setpoint in every control period, even if it has not changed. "
        "Limit the solver's time, and reconnect after a lost request.",
        beyond="late",
    ),
    "commands_accepted": CheckLabel(
        "Commands accepted",
        "Keep each setpoint within the briefing's limits, and check its address, scale and word order. "
        "On CAN, check the rolling counter and the checksum.",
    ),
    "run_completed": CheckLabel(
        "Run completed",
        "If the controller crashed or hung, controller.log in the run's folder has its last output.",
    ),
    "test_passed": CheckLabel("Test passed", "Read the test's own message, which names the step that did not hold."),
    "matches_the_original": CheckLabel(
        "Replay matches the original",
        "Start from the signal that diverges first. Check the initial state and the log's units, or fit the model.",
    ),
}
OWN_CHECK_CURE = "The scenario or the test defines this check. Compare its rule with the plots of its signals."

KPI_LABELS = {
    "regret_eur": KpiLabel("Regret", "EUR"),
    "bound_eur": KpiLabel("Lower bound on the total cost", "EUR"),
    "plan_objective_eur": KpiLabel("Cost with perfect foresight", "EUR"),
    "plan_unmet_demand_kwh": KpiLabel("Unmet demand with perfect foresight", "kWh"),
    "solve_median_s": KpiLabel("Median solve time", "s"),
    "solve_max_s": KpiLabel("Longest solve time", "s"),
    "projections": KpiLabel("Corrected by the controller", "commands"),
    "clock_overruns": KpiLabel("Late steps of the bench", "steps"),
}
