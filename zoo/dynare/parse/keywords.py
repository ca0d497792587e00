"""Dynare's statements, by what the importer does with them."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = _words(
    "var varexo varexo_det parameters predetermined_variables varobs trend_var log_trend_var model_local_variable"
)
READ_BLOCKS = _words(
    """model steady_state_model initval endval shocks mshocks homotopy_setup
    estimated_params estimated_params_init estimated_params_bounds estimated_params_remove
    model_replace observation_trends shock_groups heteroskedastic_shocks occbin_constraints"""
)
READ_COMMANDS = _words(
    """steady check stoch_simul estimation calib_smoother load_params_and_steady_state data set_time unit_root_vars
    planner_objective ramsey_model ramsey_policy change_type var_remove model_remove model_options"""
)
PERFECT_FORESIGHT = _words(
    """simul perfect_foresight_setup perfect_foresight_solver perfect_foresight_with_expectation_errors_setup
    perfect_foresight_with_expectation_errors_solver"""
)

# These compute, print or save something, and leave the model as it is.
SKIPPED_BLOCKS = _words(
    """histval conditional_forecast_paths init2shocks optim_weights osr_params_bounds epilogue
    matched_moments matched_irfs matched_irfs_weights svar_identification generate_irfs"""
)
SKIPPED_COMMANDS = PERFECT_FORESIGHT | _words(
    """bvar_density bvar_forecast bvar_irf compilation_setup conditional_forecast dsample dynare_sensitivity dynasave
    dynatype evaluate_planner_objective extended_path external_function forecast histval_file identification
    initial_condition_decomposition markov_switching method_of_moments model_comparison model_diagnostics model_info
    ms_compute_mdd ms_compute_probabilities ms_estimation ms_forecast ms_irf ms_simulation ms_variance_decomposition
    osr_params periods plot_conditional_forecast plot_shock_decomposition posterior_function
    print_bytecode_dynamic_model print_bytecode_static_model prior_function realtime_shock_decomposition resid rplot
    save_params_and_steady_state sbvar sensitivity shock_decomposition smoother2histval squeeze_shock_decomposition
    occbin_setup occbin_solver occbin_graph occbin_write_regimes
    svar write_latex_dynamic_model write_latex_original_model write_latex_static_model write_latex_steady_state_model"""
)

_REMEDIES = {
    "ramsey_constraints discretionary_policy": "Write the planner's first-order conditions into the model block",
    "osr": "Assign the rule's optimal coefficients to its parameters, and remove the command",
    "deterministic_trends": "Write the trends of the observables in `observation_trends`",
    "filter_initial_state": "Remove the block, and use `presample`",
    "irf_calibration moment_calibration": "Remove the block, or express it in the priors",
    "initval_file": "Write the values in an `initval` block",
    "var_model trend_component_model var_expectation_model pac_model pac_target_info": (
        "Write the expectations out in the model block"
    ),
}
REFUSED = {name: remedy for names, remedy in _REMEDIES.items() for name in names.split()}

BLOCKS = READ_BLOCKS | SKIPPED_BLOCKS
STATEMENTS = DECLARATIONS | BLOCKS | READ_COMMANDS | SKIPPED_COMMANDS | {"verbatim", *REFUSED}

# Names that a model might well use, but that Dynare or MATLAB keeps for itself.
RESERVED = STATEMENTS | _words(
    """abs acos adl advanced ar asin atan block bounds break burnin bytecode case catch cbrt chain coeff
    coefficients constant constants continue corr cos cutoff datafile dates deflator diff dirichlet discount do
    domain drop duration else elseif end equation equations erf exclusion exp expectation expression file
    filename flip for freq function global graph growth growth_factor horizon hybrid if incidence inf init
    instruments interval irf jscale lag linear ln log log10 log_deflator logdata loglinear max mean median mfs
    min mode name nan nlags nobs normcdf normpdf optim options order otherwise period persistent planner_discount
    prefilter presample print prior_mean pruning realtime regime regimes replic restriction restrictions return
    rmse scales seed series shape shift sign sin smoother sqrt stab static std stderr stdev steady_state
    steadystate structural surprise switch tan targets tex truncate try type until values variance variances
    vintage weibull while"""
)
