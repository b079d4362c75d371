"""Users' names in SQL, and in QGIS expressions, which quote them the same way."""


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
