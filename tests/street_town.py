"""A town of one street, and what the tests of its files read back from it."""


def street(count):
    return [[(100 * row, 0), (100 * row + 100, 0)] for row in range(count)]


def warnings(model):
    return {problem.code for problem in model.problems if problem.severity == "warning"}


def pipes(town, column):
    return town.build().network.links.query("kind == 'pipe'").sort_values("asset_id")[column].tolist()


def ground_m(town):
    return town.build().network.nodes.query("kind == 'junction'")["elevation_m"].max()
