"""A model file's text to a Model, with every problem in it reported at once."""

import re
from collections.abc import Collection
from functools import reduce

from kinetic import limits
from kinetic.inputs.documents import parse_document
from kinetic.inputs.entries import Entry, Place, Problems, shorten, unknown
from kinetic.inputs.fields import read_fields, read_list, read_mapping, read_named
from kinetic.inputs.scalars import read_number, read_string
from kinetic.model import schema
from kinetic.model.definition import Initial, Model, Parameter, Rule, Switch
from kinetic.model.expressions import V_STAR, ZERO, Expr, V, mass_of, mean_of, symbol
from kinetic.model.laws import FAMILIES, Law, constant_law, uniform_law
from kinetic.model.parser import RESERVED_WORDS, parse_expression

ANY = "any"
STATE_ZERO = constant_law(ZERO)


def parse_model(text: str, name: str = "model", file: str | None = None) -> Model:
    """Parse a model file. `file` is what messages call it. Raises InputError."""
    return _Reader().read(text, name, file or name)


class _Reader:
    """Reads the sections in turn. A bad part is reported and stood in for, so reading goes on."""

    def __init__(self) -> None:
        self.problems = Problems()
        self.labels: list[str] = []
        self.parameters: dict[str, Parameter] = {}
        self.places: dict[str, Place] = {}

    def read(self, text: str, name: str, file: str) -> Model:
        root = parse_document(text, file, self.problems)
        fields = read_fields(schema.ModelSchema, root, self.problems)
        self.read_labels(fields.get("labels"))
        if not self.labels:
            self.problems.raise_if_any()
        self.read_parameters(fields["parameters"])
        noise = self.read_noise(fields["noise"])
        switches = self.read_switches(fields["switches"])
        rules = self.read_rules(fields["interactions"], noise)
        model = Model(
            name=name,
            text=text,
            description=fields.get("description") or "",
            labels=tuple(self.labels),
            parameters=dict(sorted(self.parameters.items())),
            switch_rate=self.read_rate(fields, "switch_rate", "switches"),
            interaction_rate=self.read_rate(fields, "interaction_rate", "interactions"),
            noise=noise,
            switches=switches,
            rules=rules,
            initial=self.read_initial(fields.get("initial")),
            burden=self.read_burden(fields["burden"]),
            places=self.places,
        )
        self.problems.raise_if_any()
        return model

    def limit(self, entry: Entry | None, most: int) -> None:
        if entry and isinstance(entry.value, list | dict) and len(entry.value) > most:
            self.problems.add(entry.place, f"more than the limit of {most:,}; use fewer")
            self.problems.raise_if_any()

    def read_labels(self, entry: Entry | None) -> None:
        self.limit(entry, limits.LABELS)
        if entry and not read_list(entry):
            self.problems.add(entry.place, "is empty; name at least one label")
        for item in read_list(entry):
            with self.problems.at(item.place):
                label = read_string(item.value)
                if label in self.labels:
                    raise ValueError(f"repeats the label '{label}'; keep one")
                if label == ANY:
                    raise ValueError(f"'{ANY}' stands for every partner; rename the label")
                if not re.fullmatch(rf"\w[\w .+-]{{0,{limits.NAME_LENGTH - 1}}}", label):
                    raise ValueError(
                        f"'{shorten(label)}' cannot be a label; use up to {limits.NAME_LENGTH} "
                        "letters, digits, spaces and `_ . + -`, and write lists as [a, b]"
                    )
                self.labels.append(label)

    def check_name(self, name: str, place: Place) -> None:
        if len(name) > limits.NAME_LENGTH or not re.fullmatch(r"[^\W\d_]\w*", name):
            mend = f"start with a letter and use up to {limits.NAME_LENGTH} letters, digits and _"
            self.problems.add(place, f"'{shorten(name)}' cannot be a name; {mend}")
        elif name in RESERVED_WORDS:
            self.problems.add(place, f"'{name}' has a meaning of its own here; rename it")

    def read_parameters(self, entry: Entry | None) -> None:
        self.limit(entry, limits.PARAMETERS)
        for name, child in read_named(entry, self.problems).items():
            if name in schema.RESULT_NAMES:
                self.problems.add(child.place, f"'{name}' is the name of a result; rename it")
            else:
                self.check_name(name, child.place)
            self.parameters[name], self.places[f"parameters.{name}"] = Parameter(0.0), child.place
            with self.problems.at(child.place):
                self.parameters[name] = self.read_parameter(child)

    def read_parameter(self, entry: Entry) -> Parameter:
        if not isinstance(entry.value, dict):
            return Parameter(read_number(entry.value))
        fields = read_fields(schema.ParameterSchema, entry, self.problems)
        default, low, high = (fields.get(key) for key in ("default", "min", "max"))
        if default is None:
            return Parameter(0.0)
        if (low is not None and default < low) or (high is not None and default > high):
            raise ValueError(f"the default {default:g} is not between min and max; change one")
        return Parameter(default, low, high, fields.get("description") or "")

    def expression(self, entry: Entry | None, variables: Collection[str] = ()) -> Expr:
        if entry is not None:
            with self.problems.at(entry.place):
                return parse_expression(entry.value, [*self.parameters, *variables], self.labels)
        return ZERO

    def label_number(self, label: str | None, place: Place) -> int | None:
        if label in self.labels:
            return self.labels.index(label)
        if label is not None:
            self.problems.add(place, unknown("label", label, self.labels))
        return None

    def read_rate(self, fields: dict[str, Entry | None], key: str, section: str) -> Expr:
        entry, users = fields[key], fields[section]
        if entry is not None:
            self.places[key] = entry.place
        elif users and read_list(users):
            self.problems.add(users.place, f"needs a rate; add `{key}: 1`, or name a parameter")
        rate = self.expression(entry)
        return rate if read_list(users) else ZERO

    def read_law(self, entry: Entry) -> Law:
        if not isinstance(entry.value, dict):
            return constant_law(self.expression(entry))
        given = dict(entry.value)
        with self.problems.at(entry.place):
            if "law" not in given:
                raise ValueError(f"'law' is missing; add one of: {', '.join(FAMILIES)}")
            kind = read_string(given.pop("law").value)
            if kind not in FAMILIES:
                raise ValueError(unknown("law", kind, FAMILIES))
            if kind == "uniform" and given.keys() == {"mean", "std"}:
                return uniform_law(self.expression(given["mean"]), self.expression(given["std"]))
            wanted = FAMILIES[kind].arguments
            if given.keys() != set(wanted):
                other_form = ", or mean and std" if kind == "uniform" else ""
                raise ValueError(
                    f"the {kind} law takes {' and '.join(wanted)}{other_form}, "
                    f"not {shorten(', '.join(given)) or 'nothing'}"
                )
            return Law(kind, tuple(self.expression(given[key]) for key in wanted))
        return STATE_ZERO

    def read_noise(self, entry: Entry | None) -> dict[str, Law]:
        self.limit(entry, limits.NOISES)
        noise = {}
        for name, child in sorted(read_named(entry, self.problems).items()):
            self.check_name(name, child.place)
            if name in self.parameters:
                self.problems.add(child.place, f"'{name}' is a parameter too; rename one of them")
            noise[name] = self.read_law(child)
            self.places[f"noise.{name}"] = child.place
        return noise

    def read_switches(self, entry: Entry | None) -> tuple[Switch, ...]:
        self.limit(entry, limits.RULES)
        variables = ["v", "t", *map(mass_of, self.labels)]
        switches: dict[tuple[int, int], Switch] = {}
        for item in read_list(entry):
            fields = read_fields(schema.SwitchSchema, item, self.problems)
            probability = self.expression(fields.get("probability"), variables)
            source = self.label_number(fields.get("from"), item.place.child("from"))
            target = self.label_number(fields.get("to"), item.place.child("to"))
            if source is None or target is None or "probability" not in fields:
                continue
            route = f"{fields['from']} → {fields['to']}"
            if source == target:
                self.problems.add(item.place, f"{route} is what remains anyway; remove it")
            elif (source, target) in switches:
                self.problems.add(item.place, f"a second switch {route}; add them up in one")
            origin = _origin(fields["probability"], route)
            switches[source, target] = Switch(source, target, probability, origin)
        return tuple(switch for _, switch in sorted(switches.items()))

    def read_rules(
        self, entry: Entry | None, noise: Collection[str]
    ) -> dict[tuple[int, int, int], Rule]:
        self.limit(entry, limits.RULES)
        written: dict[tuple[str, str], tuple[Rule, Rule]] = {}
        for item in read_list(entry):
            fields = read_fields(schema.InteractionSchema, item, self.problems)
            agent, partner = fields.get("agent"), fields.get("partner")
            self.label_number(agent, item.place.child("agent"))
            if partner != ANY:
                self.label_number(partner, item.place.child("partner"))
            state = self.expression(fields.get("state"), ["v", "v_star", *noise])
            if agent is None or partner is None or "state" not in fields:
                continue
            meeting = f"{shorten(agent)} meets {shorten(partner)}"
            if (agent, partner) in written:
                self.problems.add(item.place, f"a second rule for {meeting}; keep one")
            first = second = Rule(state, _origin(fields["state"], meeting))
            if other := fields["partner_state"]:
                if agent != partner:
                    mend = "give the partner's label a rule of its own"
                    self.problems.add(other.place, f"needs equal labels; {mend}")
                # The file writes both states from the agent's side; a Rule is from its owner's.
                state = self.expression(other, ["v", "v_star", *noise])
                second = Rule(state.substitute({"v": V_STAR, "v_star": V}), _origin(other, meeting))
            written[agent, partner] = first, second
        return {
            (own, theirs, role): rule
            for own, agent in enumerate(self.labels)
            for theirs, partner in enumerate(self.labels)
            for role, rule in enumerate(
                written.get((agent, partner)) or written.get((agent, ANY), ())
            )
        }

    def read_initial(self, entry: Entry | None) -> tuple[Initial, ...]:
        initial = [Initial(ZERO, STATE_ZERO)] * len(self.labels)
        if entry:
            self.places["initial"] = entry.place
        for label, child in read_mapping(entry, self.problems).items():
            fields = read_fields(schema.InitialSchema, child, self.problems)
            state = self.read_law(fields["state"]) if fields.get("state") else STATE_ZERO
            start = Initial(self.expression(fields.get("mass")), state)
            if (position := self.label_number(read_string(label), child.place)) is not None:
                initial[position] = start
                self.places[f"initial.{self.labels[position]}"] = child.place
        return tuple(initial)

    def read_burden(self, entry: Entry | None) -> Expr:
        masses, means = list(map(mass_of, self.labels)), list(map(mean_of, self.labels))
        if entry is not None:
            self.places["burden"] = entry.place
            return self.expression(entry, [*masses, *means])
        loads = (symbol(mass) * symbol(mean) for mass, mean in zip(masses, means, strict=True))
        return reduce(Expr.__add__, loads)


def _origin(entry: Entry, what: str) -> str:
    return f"{entry.place} ({what}: {shorten(entry.value)})"
