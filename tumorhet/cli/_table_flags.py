"""A flag for each field of `TableOptions`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import typer

from tumorhet.cli._console import Text

_tables = partial(typer.Option, rich_help_panel="Reading folders and tables")


@dataclass
class TableFlags:
    sequence: Annotated[str, _tables(help="One or more, such as t2,flair,t1ce.")] = "t2"
    image_name: Annotated[Text, _tables(help="Take images whose path has this text.")] = None
    mask_name: Annotated[Text, _tables(help="Take masks whose path has this text.")] = None
    repeats: Annotated[str, _tables(help="A patient's scans: first, all or change.")] = "first"
    id_column: Annotated[Text, _tables(help="The column of ids.")] = None
    time_column: Annotated[Text, _tables(help="The column of survival times, or none.")] = None
    follow_up_column: Annotated[Text, _tables(help="The column of the living's times.")] = None
    event_column: Annotated[Text, _tables(help="The column of deaths, or none.")] = None
    time_unit: Annotated[Text, _tables(help="days, weeks, months or years.")] = None
    event_values: Annotated[Text, _tables(help="The event values that mean death.")] = None
    start_date_column: Annotated[Text, _tables(help="The dates from which survival counts.")] = None
    death_date_column: Annotated[Text, _tables(help="The dates of death.")] = None
    last_date_column: Annotated[Text, _tables(help="The dates of last contact.")] = None
    ignore_columns: Annotated[Text, _tables(help="Columns not to read or check as outcomes.")] = (
        None
    )
    date_order: Annotated[Text, _tables(help="For dates like 01/02/20: dmy, mdy or ymd.")] = None
    encoding: Annotated[Text, _tables(help="A table's encoding, such as cp1250.")] = None
    decimal: Annotated[Text, _tables(help="The decimal mark: . or ,")] = None
    sheet: Annotated[Text, _tables(help="The sheet of a workbook.")] = None
