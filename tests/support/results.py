"""An analysis's result, as the tables would hold it."""

from glintpipe.stages.catalogue import STAGES

TABLES = {table.name: table for stage in STAGES.values() for table in stage.tables}


def written(result, name):
    return [dict(zip(TABLES[name].columns, row, strict=True)) for row in result.cells(TABLES[name])]
