"""What people call the energy indices, which both scenarios and studies report."""

from pipeshed.base.text import Text

INDEX_LABELS: dict[str, str] = {
    "mean_head_m": Text("Mean head"),
    "head_spread_m": Text("Spread of heads"),
    "deficit_m": Text("Head deficit"),
    "surplus_m": Text("Head surplus"),
    "hydraulic_performance": Text("Hydraulic performance"),
    "resilience": Text("Resilience"),
}
