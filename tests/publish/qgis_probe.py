"""Run by the Python that has QGIS: `qgis_probe.py RESULTS PICTURES`. Prints what QGIS makes of the results, as JSON."""

import json
import sys
from collections import Counter
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def render(layers, crs, path):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(QSize(1400, 900))
    settings.setExtent(settings.fullExtent().buffered(settings.fullExtent().width() / 30))
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path))
    return [error.message for error in job.errors()]


def describe(layer):
    """Its aliases, and how many features its style gives each colour."""
    colours = Counter()
    if layer.isSpatial():
        renderer, context = layer.renderer().clone(), QgsRenderContext()
        renderer.startRender(context, layer.fields())
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            colours["+".join(each.color().name() for each in renderer.symbolsForFeature(feature, context))] += 1
        renderer.stopRender(context)
    return {"valid": layer.isValid(), "aliases": layer.attributeAliases(), "colours": colours}


def main(results, pictures):
    project = QgsProject.instance()
    found = {"read": project.read(str(results / "results.qgs")), "crs": project.crs().authid(), "layers": {}}
    tree = project.layerTreeRoot()
    found["groups"] = {group.name(): [each.name() for each in group.children()] for group in tree.findGroups()}
    for layer in project.mapLayers().values():
        name = layer.source().partition("|layername=")[2]
        alone = QgsVectorLayer(f"{results / 'results.gpkg'}|layername={name}", name, "ogr")
        found["layers"][name] = {"project": describe(layer), "alone": describe(alone)}
        if name.startswith("pipes"):
            render([alone], project.crs(), pictures / f"{name}.png")
    shown = [layer for layer in tree.checkedLayers() if layer.isSpatial()]
    found["errors"] = render(shown, project.crs(), pictures / "project.png")
    print(json.dumps(found))
    project.clear()


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(*map(Path, sys.argv[1:]))
