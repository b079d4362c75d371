"""The `[treatment]` table."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from pipeshed.base.settings.table import Settings
from pipeshed.design.mains.settings import Level, Temperature


class GravelLayer(Settings):
    """One bed of a prefilter."""

    min_grain_mm: PositiveFloat
    """Its smallest stones."""
    max_grain_mm: PositiveFloat
    """Its largest stones."""
    length_m: PositiveFloat
    """Its length along the flow."""
    gabion: bool = False
    """Whether it is the rock wall at the inlet, which removes solids but is not counted as gravel."""


def _study_layers() -> list[GravelLayer]:
    beds = ((100, 150, 1), (38.1, 76.2, 1), (19.05, 25.4, 2.5), (6.36, 12.7, 2.5), (19.05, 25.4, 1))
    return [
        GravelLayer(min_grain_mm=low, max_grain_mm=high, length_m=length, gabion=not row)
        for row, (low, high, length) in enumerate(beds)
    ]


class Prefilter(Settings):
    """A horizontal gravel prefilter beside a river, with a slotted collector and a wet well."""

    rate_m_per_h: PositiveFloat = 0.8
    """The filtration rate aimed at. The width is then rounded up to half a metre."""
    depth_m: PositiveFloat = 1.2
    """Depth of the gravel."""
    layers: list[GravelLayer] = Field(default_factory=_study_layers, min_length=1)
    """The beds in the order of flow. By default a gabion and four gravels, 8 m in all."""
    porosity: float = Field(0.446, gt=0, lt=1)
    """The share of the gravel that is voids."""
    turbidity_ntu: PositiveFloat | None = None
    """Of the raw water. By default the highest in the analyses of `[supply]`."""
    colour_cu: PositiveFloat | None = None
    """Of the raw water. By default the highest in the analyses of `[supply]`."""
    collector_diameter_mm: float = Field(300.0, ge=25)
    """Of the slotted pipe."""
    slots_per_ring: PositiveInt = 4
    """The slots that go round it."""
    ring_pitch_m: PositiveFloat = 0.1
    """The distance between rings of slots."""
    slot_width_mm: PositiveFloat = 12.5
    """The width of a slot."""
    low_water_m: Level | None = None
    """The river's lowest level. With it, the levels of the works are set out."""
    well_ground_m: Level | None = None
    """The ground at the wet well. By default that at the filter."""
    transfer_length_m: NonNegativeFloat = 0.0
    """Length of the pipe from the filter to the well."""
    transfer_diameter_mm: float = Field(150.0, ge=25)
    """Its bore."""
    slope_percent: NonNegativeFloat = 0.5
    """The fall of the collector and of that pipe."""

    @model_validator(mode="after")
    def _has_gravel(self) -> Self:
        if all(layer.gabion for layer in self.layers):
            raise ValueError("layers needs at least one bed that is not a gabion")
        return self


class PressureFilter(Settings):
    """Like vessels in parallel."""

    name: str = ""
    """What they are called."""
    count: PositiveInt = 1
    """How many share the flow."""
    diameter_mm: float = Field(ge=50)
    """The inside diameter of each."""
    min_rate_m_per_h: NonNegativeFloat = 0.0
    """The lowest loading that the maker allows. 1 gpm/ft² is 2.445 m/h."""
    max_rate_m_per_h: PositiveFloat | None = None
    """The highest loading that the maker allows."""


class Chlorine(Settings):
    """The dose, in mg/L of calcium hypochlorite."""

    ammonia_mgl: NonNegativeFloat | None = None
    """In the water to be dosed. By default the highest in the analyses of `[supply]`."""
    iron_mgl: NonNegativeFloat | None = None
    """In the water to be dosed. By default the highest in the analyses of `[supply]`."""
    manganese_mgl: NonNegativeFloat | None = None
    """In the water to be dosed. By default the highest in the analyses of `[supply]`."""
    temperature_c: Temperature = 20.0
    """Of the water, at its coldest."""
    log_removal: PositiveFloat = 3.0
    """The kill aimed at: 3 is 99.9 %."""
    contact_minutes: PositiveFloat = 30.0
    """Time of contact before the first user."""
    residual_mgl: NonNegativeFloat = 1.0
    """What must be left afterwards."""
    stock_g_per_l: PositiveFloat = 130.0
    """Strength of the hypochlorite as it is bought."""
    solution_percent: float = Field(1.0, gt=0, le=15)
    """Strength of the solution that is dosed."""


class Treatment(Settings):
    """Size the treatment of a small scheme."""

    flow_lps: PositiveFloat | None = None
    """The flow to treat. By default the town's maximum day, and its peak hour for the chlorinator."""
    capacity_lps: PositiveFloat | None = None
    """The rated flow of a packaged plant, to be checked."""
    max_turbidity_ntu: PositiveFloat | None = None
    """The most that the plant takes at its inlet."""
    min_pressure_m: PositiveFloat | None = None
    """The pressure that the plant needs at its inlet, checked against the outlet of `[pumped_main]`."""
    prefilter: Prefilter | None = None
    """A gravel prefilter. An empty table designs one with the defaults."""
    filters: list[PressureFilter] = Field(default_factory=list)
    """The pressure filters, one entry for each step."""
    chlorine: Chlorine = Field(default_factory=Chlorine)
    """Chlorination, which is always worked out."""
