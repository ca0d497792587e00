"""No line of `estimated_params` is lost: it ends as a free variable of the model, or a warning names it."""

from collections.abc import Collection, Mapping

from zoo.dynare.execute import WEIGHT_SUBJECT, EstimatedParams, Remarks, Subject
from zoo.matlab import Place


def report_not_estimated(
    estimated: EstimatedParams,
    names: Mapping[Subject, str],
    unused: Collection[str],
    remarks: Remarks,
    *,
    free: Collection[str],
    fixed: Collection[str] = (),
) -> None:
    """Name every line whose parameter is not among the `free` ones, or is there but `unused`.

    `names` has each line's parameter, where it has one.
    """

    def reason(subject: Subject | None, place: Place) -> str | None:
        """With {} for the line's label."""
        if subject is None or subject not in estimated.lines:
            if place in estimated.replaced:
                return "Not estimated, as a later block replaces or removes this one: {}."
            return "Not estimated, as the file does not reach this block before its first `estimation`: {}."
        name = names.get(subject)
        if name in free and name not in unused:
            return None
        if name in free:
            return (
                "Estimated, but in no equation, so the data say nothing about it: {}. A formula outside the model "
                "block is computed only once."
            )
        if name in fixed:
            return "Not estimated, as `fixed=` holds it: {}."
        if subject == WEIGHT_SUBJECT:
            return "Not estimated, as only a DSGE-VAR whose weight is left open has it: {}."
        if subject.kind == "corr" and name is None:
            return "Not estimated, as one of the two has no variance: {}. Give each a `stderr`."
        if estimated.lines[subject].prior is None:
            return "Without priors, {} stay calibrated. Pass `priors=`."
        return "Not estimated: {}."

    lines_by_reason: dict[str, dict[str, Place]] = {}
    for line in estimated.listed:
        sentence = reason(line.subject, line.place)
        if sentence:
            lines_by_reason.setdefault(sentence, {})[line.label] = line.place
    for sentence, lines in lines_by_reason.items():
        remarks.list_names(lines, sentence)
