"""The `// zoo.` comments, in which a file carries what an Economy can state and Dynare cannot."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from zoo.dynare.build.model_scope import ModelScope
from zoo.economy import LowerBound
from zoo.matlab import Passage, Place

_ANNOTATION = re.compile(r"\s*//\s*zoo\.(bound|trend|error_correction|unit|role|lower_bound):(.*)")


class Annotation(NamedTuple):
    kind: str
    name: str
    value: Any
    place: Place


def read_annotations(source: Passage, scope: ModelScope) -> list[Annotation]:
    annotations = []
    for line, place in zip(source.text.split("\n"), source.places, strict=False):
        match = _ANNOTATION.match(line)
        if not match:
            continue
        kind, text = match.groups()
        passage = Passage(text, [place])
        if kind == "lower_bound":
            annotations.append(_lower_bound(passage, scope))
        elif kind == "bound":
            annotations.append(_parameter_limit(passage, scope))
        else:
            annotations.append(_definition(kind, passage, scope))
    return annotations


def annotated_options(options: Mapping[str, Any], annotations: Sequence[Annotation]) -> dict[str, Any]:
    """The Economy's options, with what the annotations add to them."""

    def listed(kind: str) -> list[Any]:
        return [annotation.value for annotation in annotations if annotation.kind == kind]

    def by_name(kind: str) -> dict[str, Any]:
        return {annotation.name: annotation.value for annotation in annotations if annotation.kind == kind}

    return {
        **options,
        "bounds": listed("bound") + options["bounds"],
        "lower_bound": options["lower_bound"] + listed("lower_bound"),
        "trends": by_name("trend"),
        "error_corrections": by_name("error_correction"),
        "units": by_name("unit"),
        "roles": by_name("role"),
    }


def _lower_bound(passage: Passage, scope: ModelScope) -> Annotation:
    match = re.fullmatch(r"\s*(\w+)\s*>(.*),\s*rule\s+(\w+)(,\s*optional)?\s*", passage.text)
    if not match:
        raise passage.error("Write this as `name > limit, rule name`, and add `, optional` to leave it off.")
    name, limit, rule, optional = match.groups()
    bound = LowerBound(name, scope.expression(passage.holding(limit)), rule=rule, optional=bool(optional))
    return Annotation("lower_bound", name, bound, passage.place)


def _parameter_limit(passage: Passage, scope: ModelScope) -> Annotation:
    match = re.fullmatch(r"([^<>]+)([<>])(.*)", passage.text)
    if not match:
        raise passage.error("Write this as `name > limit`.")
    name, sign, limit_text = map(str.strip, match.groups())
    limit = scope.expression(passage.holding(limit_text))
    subject = scope.expression(passage.holding(name))
    bound = subject > limit if sign == ">" else subject < limit
    return Annotation("bound", name, bound, passage.place)


def _definition(kind: str, passage: Passage, scope: ModelScope) -> Annotation:
    match = re.fullmatch(r"([^=]+)=(.*)", passage.text)
    if not match:
        raise passage.error("Write this as `name = ...`.")
    name, text = map(str.strip, match.groups())
    value = text if kind in ("unit", "role") else scope.expression(passage.holding(text))
    return Annotation(kind, name, value, passage.place)
