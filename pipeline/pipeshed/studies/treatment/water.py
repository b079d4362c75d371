"""What the laboratory found, where the project has a `[supply]` study."""

from pipeshed.base.concentrations import unit_factor
from pipeshed.network.model import Model


def laboratory_value(model: Model, unit: str, *parameters: str) -> float | None:
    """The highest result for any of `parameters`. One below detection counts as the detection limit."""
    supply = model.findings.get("supply")
    if not supply or "analyses" not in supply.tables:
        return None
    results = supply.tables["analyses"].frame
    results = results[results["parameter"].isin(parameters)]
    values = (results["high"].fillna(results["low"]) * [unit_factor(each, unit) for each in results["unit"]]).dropna()
    return float(values.max()) if len(values) else None
