"""Dynare's commands and their options, sorted by what they can do to a solve."""


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = words(
    """var varexo varexo_det parameters predetermined_variables trend_var log_trend_var
    model_local_variable change_type"""
)
SOLVES = words(
    """simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver
    extended_path"""
)
REPORTS = words("steady resid check")
COMMANDS = (
    SOLVES
    | REPORTS
    | words(
        """periods perfect_foresight_setup perfect_foresight_with_expectation_errors_setup
        initval_file histval_file load_params_and_steady_state"""
    )
)
# Each supported block, with the terminal that opens it in the grammar.
BLOCKS = {
    "model": "MODEL",
    "homotopy_setup": "HOMOTOPY",
    **dict.fromkeys(("initval", "endval", "histval", "steady_state_model"), "VALUES"),
    **dict.fromkeys(("shocks", "mshocks", "perfect_foresight_controlled_paths"), "SHOCKS"),
}

# These print, plot, or declare something that only an unsupported command would use.
HARMLESS_BLOCKS = words(
    """estimated_params estimated_params_init estimated_params_bounds estimated_params_remove
    observation_trends deterministic_trends optim_weights osr_params_bounds shock_groups
    conditional_forecast_paths svar_identification moment_calibration irf_calibration init2shocks
    epilogue matched_moments matched_irfs matched_irfs_weights heteroskedastic_shocks
    filter_initial_state generate_irfs"""
)
HARMLESS = HARMLESS_BLOCKS | words(
    """rplot dynatype dynasave dsample set_time model_info model_diagnostics varobs varexobs
    write_latex_original_model write_latex_dynamic_model write_latex_static_model
    write_latex_steady_state_model print_bytecode_dynamic_model print_bytecode_static_model
    save_params_and_steady_state compilation_setup external_function osr_params planner_objective"""
)
# These rewrite the model wherever they stand, even after the last solve.
REWRITING_BLOCKS = words("ramsey_constraints occbin_constraints model_replace pac_target_info")
REWRITING = REWRITING_BLOCKS | words(
    "ramsey_model ramsey_policy discretionary_policy model_remove var_remove model_options"
)
UNSUPPORTED = words(
    """stoch_simul estimation forecast conditional_forecast plot_conditional_forecast osr
    identification dynare_sensitivity sensitivity calib_smoother smoother2histval
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition
    initial_condition_decomposition squeeze_shock_decomposition method_of_moments
    model_comparison evaluate_planner_objective bvar_density bvar_forecast sbvar svar
    markov_switching ms_estimation ms_simulation ms_compute_mdd ms_compute_probabilities ms_irf
    ms_forecast ms_variance_decomposition svar_global_identification_check var_model
    trend_component_model var_expectation_model pac_model occbin_setup occbin_solver occbin_graph
    occbin_write_regimes prior_function posterior_function unit_root_vars data sigma_e"""
)
ALL = DECLARATIONS | COMMANDS | frozenset(BLOCKS) | HARMLESS | REWRITING | UNSUPPORTED

# Options that choose Dynare's algorithm, its tolerances or its printing: none defines the problem.
TUNING = words(
    """maxit tolf tolx print noprint markowitz minimal_solving_periods no_homotopy
    robust_lin_solve endogenous_terminal_period homotopy_steps homotopy_force_continue
    homotopy_initial_step_size homotopy_min_step_size homotopy_step_size_increase_success_count
    steady_solve_algo steady_maxit steady_tolf steady_tolx steady_markowitz qz_zero_threshold
    qz_criterium non_zero use_dll block bytecode cutoff mfs static_mfs no_static
    parallel_local_files balanced_growth_test_tol linear preconditioner iter_tol iter_maxit
    gmres_restart"""
)
