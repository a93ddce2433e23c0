"""`verify`, as the library and the command both run it: on a plan, or on any two layers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..core.errors import InputError
from ..core.inputs.assemble import with_relays
from ..core.model.files import File
from ..core.model.record import Record
from ..core.model.results import Summary
from ..core.monitor import Monitor
from ..core.outputs.summary import describe_verification
from ..core.verify import verify
from ..gis.features import Features
from ..gis.inputs import Reader, as_input
from ..gis.saved.read import read_saved
from ..gis.saved.record import stored_ground
from ..gis.source import Source
from .nodes import read_nodes, read_relays, relays_of
from .plan import Plan
from .settings import Settings


@dataclass(frozen=True)
class Verification:
    """Whether a plan meets its rules. `cut_off` holds the ids of the sensors that it fails."""

    valid: bool
    cut_off: list[str]
    summary: Summary = field(repr=False)

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return "\n".join(describe_verification(self.summary))


def read_and_verify(
    subject: Plan | Source, relays: Plan | Source | None, settings: Settings, monitor: Monitor
) -> Verification:
    """`subject` is a plan or, with `relays`, the sensors."""
    reader, ground = Reader(settings.reading, monitor.warn), settings.ground
    record: Record | None = None
    if relays is None:
        layers, record = _plan_layers(subject, reader)
    elif isinstance(subject, Plan):
        raise InputError("A plan has its own relays. To check others, give plan.sensors with them.")
    else:
        settings.rules()  # refused before anything is read
        layers = {
            "sensors": reader.read_points(as_input(subject, reader.reading.layer), "sensors"),
            "relays": read_relays(as_input(relays_of(relays)), "relays", reader),
        }
    rules = settings.rules(record.rules if record else None)
    if record:
        record.require_ground(unless=ground)
        ground = stored_ground(record) | ground
        reader.reading = replace(reader.reading, **record.reading | reader.reading.for_every_input)
    nodes = {"gateways": [layers["gateways"]] if "gateways" in layers else []}
    nodes |= {"relays": [layers["relays"]], **read_nodes(ground, reader)}
    survey = reader.survey(layers["sensors"], nodes, ground, keep_ids=True, reach=rules.relay_range)
    survey, new = with_relays(survey, layers["relays"].as_layer())
    summary = verify(survey, rules, new, monitor) | reader.account
    return Verification(summary["valid"], summary["cut_off"], summary)


def _plan_layers(
    subject: Plan | Source, reader: Reader
) -> tuple[dict[str, Features], Record | None]:
    given = reader.reading
    if isinstance(subject, Plan):
        return subject._current(lambda _notice: None)  # edits are what is about to be checked
    source = as_input(subject, given.layer)
    if not isinstance(source, File) or any((source.layer, given.x_column, given.y_column)):
        raise InputError(
            "One layer is not a plan. Give a whole plan, or give sensors and relays, "
            "with --sensor-range."
        )
    if given.id_column:
        raise InputError("A plan's sensors are named by its node_id. Leave out --id-column.")
    saved = read_saved(source.path, reader)
    if saved.edited:
        reader.warn(
            f"The {' and '.join(saved.edited)} have been edited, so the plan's links may be out "
            "of date. The check uses every link that the present positions allow."
        )
    if saved.record is None:
        reader.warn(f"{source} has no stored rules, so only those given as options are checked.")
    elif saved.record.summary.get("gateways") and not len(saved.layers.get("gateways", ())):
        raise InputError(
            f"The plan {source} has lost all its gateways. Restore them, or plan again."
        )
    return saved.layers, saved.record
