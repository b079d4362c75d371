"""QGIS symbols as XML, from `layers/styles/symbols.toml`."""

import tomllib
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from pipeshed.base.bundled import LAYERS

_SYMBOLS = tomllib.loads((LAYERS / "styles" / "symbols.toml").read_text(encoding="utf-8"))


def add(parent: Element, tag: str, text: Any = None, /, **attributes: Any) -> Element:
    child = SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def _add_options(parent: Element, options: Mapping[str, Any], **attributes: str) -> None:
    group = add(parent, "Option", type="Map", **attributes)
    for name, value in options.items():
        if isinstance(value, Mapping):
            _add_options(group, value, name=name)
        else:
            add(group, "Option", name=name, type="QString", value=value)


def add_symbol(parent: Element, name: str, kind: str, colour: str, weight: float = 1, **driven: str) -> Element:
    """`driven` gives properties as expressions, by QGIS's names for them."""
    symbol = add(parent, "symbol", name=name, type=_SYMBOLS[kind]["type"], alpha=0.8 if kind == "area" else 1)
    add_symbol_layer(symbol, kind, colour, weight, **driven)
    return symbol


def add_symbol_layer(symbol: Element, kind: str, colour: str = "", weight: float = 1, **driven: str) -> Element:
    spec = _SYMBOLS[kind]
    properties = dict(spec["properties"])
    if colour:
        properties[spec["colour"]] = ",".join(map(str, (*bytes.fromhex(colour[1:]), 255)))
    if "scaled" in spec:
        properties[spec["scaled"]] = round(properties[spec["scaled"]] * weight, 3)
    layer = add(symbol, "layer", enabled=1, **{"class": spec["class"]})
    _add_options(layer, properties)
    if driven:
        expressions = {name: {"active": "true", "type": 3, "expression": each} for name, each in driven.items()}
        _add_options(add(layer, "data_defined_properties"), {"type": "collection", "properties": expressions})
    return layer
