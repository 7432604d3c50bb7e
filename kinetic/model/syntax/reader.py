"""A model file's text to a Model, with every problem in it reported at once."""

from dataclasses import replace
from typing import Any

import numpy as np

from kinetic.inputs.documents import parse_document
from kinetic.inputs.entries import Entry, Problems, shorten, unknown
from kinetic.inputs.fields import NO, YES, read_fields, read_list, read_mapping, says
from kinetic.inputs.scalars import MINUS_SIGNS, read_string
from kinetic.model.analysis.subject import is_about_eradication
from kinetic.model.definition import FROM_ZERO_UP, INFINITY, STATE_ZERO, Domain, Initial, Model
from kinetic.model.expressions import ZERO, Expr, number
from kinetic.model.laws import FAMILIES, Law, constant_law, uniform_law
from kinetic.model.statistics import mean_of_all
from kinetic.model.syntax import schema
from kinetic.model.syntax.names import BURDEN, Names
from kinetic.model.syntax.rules import read_meetings, read_switches


def parse_model(text: str, name: str = "model", file: str | None = None) -> Model:
    """Parse a model file. `file` is what messages call it. Raises InputError."""
    problems = Problems()
    fields = read_fields(schema.ModelSchema, parse_document(text, file or name, problems), problems)
    fields = dict.fromkeys(schema.ModelSchema.model_fields) | fields
    names = Names(fields, problems)
    names.places |= {key: entry.place for key, entry in fields.items() if isinstance(entry, Entry)}
    noise, sharing = _read_noise(names)
    switches = read_switches(fields["switches"], names)
    unclear = {name for name, law in noise.items() if law.kind != "constant"} - sharing.keys()
    meetings, warnings = read_meetings(fields["interactions"], names, unclear)
    attempts = any(not (switch.is_rate or switch.at) for switch in switches)
    meets = bool(read_list(fields["interactions"]))
    no_regimes = names.says(fields["burden"], "none")
    if fields["burden"] and not no_regimes:
        burden = names.expression(fields["burden"], BURDEN)
    else:
        burden = mean_of_all(names.labels)
    model = Model(
        name=name,
        text=text,
        description=fields["description"] or "",
        labels=tuple(names.labels),
        parameters=names.parameters,
        derived=frozenset(names.sections["derived"]),
        domain=_read_domain(fields["domain"], names),
        switch_rate=_read_clock(fields, "switch_rate", "switches", attempts, names),
        interaction_rate=_read_clock(fields, "interaction_rate", "interactions", meets, names),
        noise=noise,
        shared=frozenset(name for name, shared in sharing.items() if shared),
        switches=tuple(switch for switch in switches if not switch.at),
        pulses=tuple(switch for switch in switches if switch.at),
        meetings=meetings,
        initial=_read_initial(fields["initial"], names),
        observables={name: names.named.get(name, ZERO) for name in names.sections["observables"]},
        burden=burden,
        places=names.places,
        warnings=tuple(warnings),
    )
    problems.raise_if_any()
    if no_regimes or not (fields["burden"] or is_about_eradication(model)):
        return replace(model, has_regimes=False)
    return model


def _read_clock(fields: dict[str, Any], key: str, section: str, used: bool, names: Names) -> Expr:
    if used and fields[key] is None:
        message = f"needs a rate; add `{key}: 1`, or name a parameter"
        names.problems.add(fields[section].place, message)
    rate = names.expression(fields[key])
    return rate if used else ZERO


def _read_domain(entry: Entry | None, names: Names) -> Domain:
    def end(entry: Entry | None, default: Expr) -> Expr:
        if entry is None:
            return default
        entry = replace(entry, value=str(entry.value).translate(MINUS_SIGNS))
        if names.says(entry, ".inf", "+.inf", "inf", "∞"):
            return INFINITY
        return (
            number(-np.inf) if names.says(entry, "-.inf", "-inf", "-∞") else names.expression(entry)
        )

    if entry is None:
        return FROM_ZERO_UP
    fields = read_fields(schema.DomainSchema, entry, names.problems)
    return Domain(end(fields.get("min"), ZERO), end(fields.get("max"), INFINITY))


def _read_law(entry: Entry, names: Names) -> Law:
    if not isinstance(entry.value, dict):
        return constant_law(names.expression(entry))
    given = dict(entry.value)
    with names.problems.at(entry.place):
        if "law" not in given:
            raise ValueError(f"'law' is missing; add one of: {', '.join(FAMILIES)}")
        kind = read_string(given.pop("law").value)
        if kind not in FAMILIES:
            raise ValueError(unknown("law", kind, FAMILIES))
        if kind == "uniform" and given.keys() == {"mean", "std"}:
            return uniform_law(names.expression(given["mean"]), names.expression(given["std"]))
        wanted = FAMILIES[kind].arguments
        if given.keys() != set(wanted):
            other_form = ", or mean and std" if kind == "uniform" else ""
            raise ValueError(
                f"the {kind} law takes {' and '.join(wanted)}{other_form}, "
                f"not {shorten(', '.join(given)) or 'nothing'}"
            )
        return Law(kind, tuple(names.expression(given[key]) for key in wanted))
    return STATE_ZERO


def _read_noise(names: Names) -> tuple[dict[str, Law], dict[str, bool]]:
    """The laws, and for those that say so, whether they are shared."""
    laws, sharing = {}, {}
    for name, entry in sorted(names.sections["noise"].items()):
        if isinstance(entry.value, dict) and (shared := entry.value.get("shared")):
            sharing[name] = says(shared, YES)
            if not says(shared, YES + NO):
                names.problems.add(shared.place, "must be true or false")
            entry = replace(entry, value={k: v for k, v in entry.value.items() if k != "shared"})
        laws[name] = _read_law(entry, names)
    return laws, sharing


def _read_initial(entry: Entry | None, names: Names) -> tuple[Initial, ...]:
    initial = [Initial(STATE_ZERO)] * len(names.labels)
    for label, child in read_mapping(entry, names.problems).items():
        before = len(names.problems)
        fields = read_fields(schema.InitialSchema, child, names.problems)
        mass, count = fields.get("mass"), fields.get("count")
        if bool(mass) == bool(count) and len(names.problems) == before:
            names.problems.add(child.place, "give either its `mass`, a share, or its `count`")
        state = _read_law(fields["state"], names) if fields.get("state") else STATE_ZERO
        if names.says(mass or count, "rest"):
            if any(start.amount is None for start in initial):
                names.problems.add(child.place, "a second `rest`; give all but one a mass or count")
            start = Initial(state, None)
        else:
            start = Initial(state, names.expression(mass or count), bool(count))
        if (position := names.label_number(read_string(label), child.place)) is not None:
            initial[position] = start
            names.places[f"initial.{names.labels[position]}"] = child.place
    return tuple(initial)
