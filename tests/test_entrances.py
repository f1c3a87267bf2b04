"""A package is entered through its __init__ alone."""

import grimp

# A module of constants, which is read by name.
OPEN_TO_ALL = {"tumorhet._core.limits"}


def test_no_import_reaches_inside_another_package():
    graph = grimp.build_graph("tumorhet", cache_dir=None)
    imports = [
        (importer, imported)
        for importer in graph.modules
        for imported in graph.find_modules_directly_imported_by(importer) - OPEN_TO_ALL
    ]
    trespasses = [
        f"{importer} -> {imported}"
        for importer, imported in imports
        if not f"{importer}.".startswith(imported.rpartition(".")[0] + ".")
        and imported != "tumorhet"
    ]
    assert len(imports) > 500 and trespasses == []
