"""Entering in the calibration what a file sets, whether by Dynare's statements or by changing `M_` and the like."""

from collections.abc import Mapping
from typing import Any

from zoo.common import ModelError
from zoo.dynare.execute import structures
from zoo.dynare.execute.calibration import Calibration, Number, Value
from zoo.dynare.parse import Declarations
from zoo.matlab import Passage, Place, SourceError, is_unknown, placed, tracer, unknown, values, why_unknown

# The fields of `options_` that bear on the model or its likelihood.
OPTIONS = frozenset(
    {"datafile", "xls_sheet", "xls_range", "first_obs", "last_obs", "nobs", "presample", "prefilter", "loglinear"}
    | {"logdata", "lik_init", "diffuse_filter", "harvey_scale_factor", "dsge_var", "dsge_varlag", "order", "mode_file"}
    | {"prior_trunc", "endogenous_prior", "partial_information", "heteroskedastic_filter", "conditional_likelihood"}
    | {"homotopy_mode", "homotopy_steps"}
)


class Ledger:
    def __init__(self, declared: Declarations, state: Calibration) -> None:
        self.declared, self.state = declared, state

    @property
    def is_certain(self) -> bool:
        """Whether MATLAB is known to reach the statement at hand."""
        return not is_unknown(tracer().path)

    def doubt(self, place: Place, what: str) -> SourceError:
        reason = why_unknown(tracer().path)
        return place.error(f"{what} under the MATLAB loop or condition of line {reason.place.line}. {reason.cause}")

    def fail(self, error: ModelError) -> None:
        self.state.fault = self.state.fault or error

    def record(self, name: str, value: Value, place: Place) -> Value:
        value = value if self.is_certain else self.doubt(place, f"{name} is set")
        if isinstance(value, Number):
            value = value._replace(sources=value.sources | {name})
        self.state.parameters[name] = value
        self.state.overlooked.pop(name, None)
        return value

    def take(
        self, structure: str, old: Mapping[str, Any], new: Mapping[str, Any], place: Place, sources: frozenset[str]
    ) -> None:
        """Carry over what MATLAB code has changed in `M_`, `oo_` or `options_`."""
        if structure == "M_":
            self._take_model(old, new, place, sources)
        elif structure == "oo_":
            self._take_results(old, new, place)
        else:
            self._take_options(old, new, place)

    def _take_model(
        self, old: Mapping[str, Any], new: Mapping[str, Any], place: Place, sources: frozenset[str]
    ) -> None:
        structures.check_unfollowed(old, new)
        names, shocks = self.declared.names("parameter"), self.declared.names("shock")
        for i, entry in structures.changed_entries(
            old.get("params"), values.field(new, "params"), len(names), "M_.params"
        ).items():
            setting = structures.as_setting(entry, place)
            if isinstance(setting, Number):
                self.record(names[i], setting._replace(sources=sources), place)
            elif not isinstance(self.state.parameters.get(names[i]), ModelError):
                self.record(names[i], needed(names[i], placed(setting, place)), place)
        changes = structures.changed_entries(
            old.get("Sigma_e"), values.field(new, "Sigma_e"), len(shocks) ** 2, "M_.Sigma_e"
        )
        if changes and not self.is_certain:
            raise self.doubt(place, "M_.Sigma_e is set")
        structures.take_covariance(self.state, shocks, changes, place)

    def _take_results(self, old: Mapping[str, Any], new: Mapping[str, Any], place: Place) -> None:
        for field, kind in (("steady_state", "variable"), ("exo_steady_state", "shock")):
            names = self.declared.names(kind)
            try:
                changes = structures.changed_entries(
                    old.get(field), values.field(new, field), len(names), f"oo_.{field}"
                )
            except ModelError as error:
                changes = dict.fromkeys(range(len(names)), unknown(placed(error, place)))
            for i, entry in changes.items():
                self.state.start_at(names[i], structures.as_setting(entry, place))

    def _take_options(self, old: Mapping[str, Any], new: Mapping[str, Any], place: Place) -> None:
        for field in (x for x in new if new[x] is not old.get(x)):
            name = {"varlag": "dsge_varlag", "steadystate": "nocheck"}.get(field, field.lower())
            if name not in OPTIONS and name != "nocheck":
                continue
            if not self.is_certain:
                raise self.doubt(place, f"options_.{field} is set")
            value = values.resolved(
                values.field(values.resolved(new[field]), name) if name == "nocheck" else new[field]
            )
            numbers = () if isinstance(value, str) else values.contents(values.plain(value))
            setting = value if isinstance(value, str) else " ".join(f"{x:.15g}" for x in numbers)
            if values.is_empty(value):
                self.state.options.pop(name, None)
            else:  # here `dsge_var` is a switch, where the command's own `dsge_var=1` is a weight
                self.state.options[name] = Passage("" if (name, setting) == ("dsge_var", "1") else setting, [place])


def needed(name: str, error: SourceError) -> SourceError:
    is_said = error.cause.startswith("The model needs")
    return error if is_said else error.place.error(f"The model needs {name}, which cannot be worked out. {error.cause}")
