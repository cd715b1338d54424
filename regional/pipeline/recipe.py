"""Define the keys of a recipe and their defaults, and read a recipe from a TOML file."""

import codecs
import re
import reprlib
import tomllib
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from dask.utils import parse_bytes
from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    field_validator,
)

from ..basins.gaps import SeaLevel
from ..core.papers.hydrograph import TYPICAL_ROUGHNESS, WIDTH_COEFFICIENT, WIDTH_EXPONENT
from ..errors import RegionalError, suggest
from ..fields.land import EVENTS
from ..fields.series import DRIZZLE, MINIMUM_GAP
from ..io.spec import GaugeSpec, InputSpec, NetworkSpec, Section, VectorSpec
from ..vocabulary.variables import INPUTS

_CONSTANT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s_.,-].*|\s1|)$")
_FILE_ENDING = re.compile(r"[*?]|\.[A-Za-z][A-Za-z0-9]{1,6}/?$")

MOST_LISTED = 100  # return periods or the like, each of which becomes several columns

Share = Annotated[float, Field(ge=0, le=1)]
Chance = Annotated[float, Field(gt=0, lt=1)]
Periods = Annotated[
    list[Annotated[float, Field(gt=0, le=1e6)]], Field(min_length=1, max_length=MOST_LISTED)
]
Day = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, date | int) else v)]
Overlays = Annotated[list[VectorSpec], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
Soil = Literal["auto", "given", "climax"]


class Constant(Section):
    value: float
    units: str | None = None


class Grid(Section):
    like: str | None = None
    crs: str | int | None = None
    resolution: PositiveFloat | None = None
    bounds: tuple[float, float, float, float] | None = None
    region: VectorSpec | None = None
    max_cells: PositiveInt = 200_000_000
    refine: Literal["blocks", "smooth"] = "blocks"
    lapse_rate: Annotated[float, Field(ge=0, le=10)] = 0


class Period(Section):
    start: Day | None = Field(default=None, pattern=r"^\d{4}(-[01]\d(-[0-3]\d)?)?$")
    end: Day | None = Field(default=None, pattern=r"^\d{4}(-[01]\d(-[0-3]\d)?)?$")


class Storms(Section):
    minimum_gap: PositiveFloat | Literal["auto"] = MINIMUM_GAP
    drizzle: float = Field(default=DRIZZLE, ge=0, le=10)


class Balance(Section):
    method: Literal["auto", "annual", "seasonal", "budyko"] = "auto"
    soil: Soil = "auto"
    climax: Literal["optimum", "canopy"] = "optimum"
    evaporation: Literal[
        "auto", "penman_monteith", "priestley_taylor", "hargreaves", "hargreaves_mean", "oudin"
    ] = "auto"


class Basins(Section):
    trace: bool = True
    sea_level: SeaLevel = "auto"
    outlets: VectorSpec | None = None
    crossings: VectorSpec | None = None
    polygons: VectorSpec | None = None
    network: NetworkSpec | None = None
    river_lines: NetworkSpec | None = None
    nexuses: NetworkSpec | None = None
    size: PositiveFloat | None = None
    stream_threshold: PositiveFloat | None = None
    snap: Literal["nearest", "largest"] = "nearest"
    snap_distance: float | None = Field(default=None, ge=0, le=200)
    roughness: float = Field(default=TYPICAL_ROUGHNESS, gt=0, le=1)
    width_coefficient: PositiveFloat = WIDTH_COEFFICIENT
    width_exponent: Share = WIDTH_EXPONENT
    rivers: bool = True

    @field_validator("sea_level", mode="before")
    @classmethod
    def _is_a_height_or_a_known_word(cls, given: Any) -> Any:
        if isinstance(given, bool) or (
            isinstance(given, str) and given not in ("auto", "zero", "none")
        ):
            raise RegionalError(
                f'[basins] sea_level cannot be {given!r}. Give "auto", "zero", "none" or a height '
                "in metres"
            )
        return given


class Floods(Section):
    return_periods: Periods = [2, 10, 100]  # noqa: RUF012
    method: Literal["auto", "seasonal", "exact", "published", "phi_index"] = "auto"
    soil: Soil | None = None
    series: Literal["annual_maximum", "exceedance"] = "annual_maximum"
    moisture: Literal["mean", "distribution"] = "mean"
    peaks: Literal["instantaneous", "daily"] = "instantaneous"
    hydrographs: bool = False


class Gauges(Section):
    observed: GaugeSpec


class Yield(Section):
    return_periods: list[Annotated[float, Field(gt=1, le=1e6)]] = Field(
        default=[10], max_length=MOST_LISTED
    )
    probabilities: list[Chance] = Field(default=[], max_length=MOST_LISTED)
    rain: Literal["poisson_gamma", "lognormal", "observed"] = "poisson_gamma"
    canopy: Literal["fixed", "yearly"] = "fixed"
    observed: VectorSpec | None = None


class StormRunoff(Section):
    depths: list[Annotated[float, Field(ge=0)]] = Field(
        default=[1, 10, 50], min_length=1, max_length=MOST_LISTED
    )
    return_periods: Periods = [2, 10, 100]  # noqa: RUF012
    method: Literal["closed_form", "integral"] = "closed_form"


class Vegetation(Section):
    equilibrium: bool = True
    similarity: bool = True


class Sensitivity(Section):
    parameters: list[str] = Field(
        default=["annual_precipitation", "potential_evaporation"], min_length=1
    )


class Scenario(Section):
    rain_factor: PositiveFloat = 1.0
    evaporation_factor: PositiveFloat = 1.0
    canopy_density: Share | None = None
    impervious_fraction: Share | None = None


class Hydrograph(Section):
    probabilities: list[Chance] = Field(
        default=[0.1, 0.5, 0.9], min_length=1, max_length=MOST_LISTED
    )
    intensity: PositiveFloat | None = None
    duration: PositiveFloat | None = None


class Antecedent(Section):
    method: Literal["simulation", "regression"] = "simulation"
    events: int = Field(default=EVENTS, ge=100, le=10**6)
    seed: int = Field(default=0, ge=0)


class Depressions(Section):
    plot: InputSpec | None = None
    hyetograph: list[Annotated[float, Field(ge=0)]] = []  # noqa: RUF012
    step: PositiveFloat = 1.0
    regression: Literal[4, 5, 44, "none"] = 4


class Output(Section):
    directory: str = "out"
    title: str | None = None
    formats: list[Literal["geojson", "kmz", "xlsx", "zarr"]] = []  # noqa: RUF012
    monthly: bool = True
    full_precision: bool = False
    storm_statistics: bool = False
    overlays: Overlays = []  # noqa: RUF012


class Compute(Section):
    scheduler: str = Field(default="threads", pattern=r"^(threads|local|slurm|pbs|(tcp|tls)://.+)$")
    workers: PositiveInt | None = None
    memory: Annotated[int, BeforeValidator(parse_bytes), Field(ge=10**9)] = 2 * 2**30
    tile: int = Field(default=256, ge=4, le=512)
    cluster: dict[str, Any] = {}  # noqa: RUF012


class Recipe(Section):
    inputs: dict[str, Any]
    grid: Grid = Grid()
    period: Period = Period()
    storms: Storms = Storms()
    balance: Balance = Balance()
    basins: Basins = Basins()
    floods: Floods = Floods()
    gauges: Gauges | None = None
    yield_: Yield | None = Field(default=None, alias="yield")
    storm_runoff: StormRunoff | None = None
    vegetation: Vegetation | None = None
    sensitivity: Sensitivity | None = None
    scenario: Scenario | None = None
    hydrograph: Hydrograph | None = None
    antecedent: Antecedent | None = None
    depressions: Depressions | None = None
    output: Output = Output()
    compute: Compute = Compute()

    @field_validator("inputs")
    @classmethod
    def _read_inputs(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Convert each input to a `Constant`, an `InputSpec` or the name of a soil.

        The input `dataset` becomes a list of `InputSpec`.
        """
        inputs, problems = {}, []
        for name, entry in given.items():
            try:
                inputs[name] = _read_input(name, entry)
            except ValidationError as error:
                model = Constant if isinstance(entry, dict) and "value" in entry else InputSpec
                problems += _explain(error, model, ("inputs", name))
            except RegionalError as error:
                problems.append(f"[inputs] {error}")
        if problems:
            raise RegionalError("\n".join(problems))
        return inputs


def _read_input(name: str, entry: Any) -> Any:
    if name == "dataset":
        return [
            InputSpec.model_validate(each)
            for each in (entry if isinstance(entry, list) else [entry])
        ]
    if name == "micro_relief":
        raise RegionalError("micro_relief is not a map input. Give its file as [depressions] plot")
    if name not in INPUTS and name != "soil":
        alias = next((n for n, v in INPUTS.items() if name.lower() in v.aliases.split()), name)
        raise RegionalError(
            f"has an unknown key '{name}'. {suggest(alias, [*INPUTS, 'dataset', 'soil'])}"
        )
    if name == "soil" and isinstance(entry, str) and not _FILE_ENDING.search(entry):
        return entry
    if isinstance(entry, int | float) and not isinstance(entry, bool):
        return Constant(value=entry)
    if isinstance(entry, dict) and "value" in entry:
        return Constant.model_validate(entry)
    if isinstance(entry, str) and not _FILE_ENDING.search(entry):
        if found := _CONSTANT.match(entry):
            return Constant(value=float(found[1]), units=found[2].strip() or None)
        if re.match(r"\s*\d+,\d", entry):
            raise RegionalError(f"{name} = '{entry}' has a comma. Use a point as the decimal mark")
    return InputSpec.model_validate(entry)


def _keys_at(model: Any, place: tuple[Any, ...]) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    if not place:
        return list(fields)
    kind = fields[place[0]].annotation
    inner = next(
        k for k in (kind, *get_args(kind)) if isinstance(k, type) and issubclass(k, BaseModel)
    )
    return _keys_at(inner, place[1:])


def _explain(error: ValidationError, model: Any, within: tuple[str, ...] = ()) -> list[str]:
    problems: dict[str, str] = {}
    for fault in error.errors():
        place = tuple(
            p for p in fault["loc"] if isinstance(p, str) and re.fullmatch(r"[^\[\]]+", p)
        )
        section, *keys = (*within, *place)
        if fault["type"] == "extra_forbidden":
            where = f"[{section}] {'.'.join(keys[:-1])}".strip() if keys else "The recipe"
            hint = suggest(place[-1], _keys_at(model, place[:-1]))
            text = f"{where} has an unknown key '{place[-1]}'. {hint}"
        elif isinstance(cause := fault.get("ctx", {}).get("error"), RegionalError):
            text = str(cause)
        elif fault["type"] == "missing":
            text = f"[{section}] {'.'.join(keys)} is missing. Add it to the recipe".replace(
                "  ", " "
            )
        else:
            keys, reason = keys[:1], fault["msg"].replace("Input should", "it should")
            text = f"[{section}] {''.join(keys)} cannot be {reprlib.repr(fault['input'])}: {reason}"
        problems.setdefault(f"{section}{keys}", text)
    return list(problems.values())


Loaded = tuple[Recipe, dict[str, Any]]


def load_recipe(path: Path, needs_inputs: bool = True) -> Loaded:
    """Read a recipe file. Return the validated recipe, and its keys as the user wrote them."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise RegionalError(
            f"{path}: {error.strerror}. Give the path of a recipe, or draft one with `regional "
            "init`"
        ) from None
    try:
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        written = tomllib.loads(
            re.sub(r"\r+\n?", "\n", raw.decode("utf-16" if wide else "utf-8-sig"))
        )
    except RecursionError:
        key = re.search(rb"(\w+)\s*=\s*[\[{][\[{\s]*(?:\w+\s*=\s*{\s*|\[\s*){20}", raw)
        name = key[1].decode() if key else "a value"
        raise RegionalError(
            f"{path}: {name} has too many nested brackets. No key needs more than 3 levels"
        ) from None
    except UnicodeDecodeError:
        raise RegionalError(
            f"{path} is not UTF-8 text. Save the recipe with UTF-8 encoding"
        ) from None
    except tomllib.TOMLDecodeError as error:
        hint = (
            " Write paths with / and not \\."
            if b"\\" in raw
            else ' Check that text is inside straight "quotes".'
        )
        raise RegionalError(f"{path} is not valid TOML: {error}.{hint}") from None
    try:
        return Recipe.model_validate(written if needs_inputs else {"inputs": {}} | written), written
    except ValidationError as error:
        problems = "\n".join(_explain(error, Recipe)).splitlines()
        raise RegionalError("\n".join(f"{path}: {problem}" for problem in problems)) from None
