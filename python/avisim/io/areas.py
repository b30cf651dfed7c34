"""The brain area of each recorded cell."""

from pathlib import Path

from avisim.io.tables import find_table

_NAMES = ["folder", "cell", "name"]


def read_areas(folder: Path) -> dict[str, str]:
    """From cells.csv, in the folder or the one above, with a column of names and one `area`."""
    nearby = [folder, folder.resolve().parent]
    for path in (file for each in nearby for file in sorted(each.glob("[Cc]ells.[Cc][Ss][Vv]"))):
        if path.is_file() and (
            table := find_table(
                path, lambda keys: "area" in keys and any(n in keys for n in _NAMES)
            )
        ):
            return dict(zip(table.texts_of_first(_NAMES), table.texts("area"), strict=True))
    return {}
