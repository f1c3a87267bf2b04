"""A flag for each field of `TableOptions`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import typer

from tumorhet.cli._console import Text

_cohort = partial(typer.Option, rich_help_panel="Cohort")
_patterns = partial(_cohort, metavar="PATTERN")
_tables = partial(typer.Option, rich_help_panel="Reading folders and tables")
_column = partial(_tables, metavar="COLUMN")


@dataclass
class TableFlags:
    sequence: Annotated[str, _cohort(metavar="NAMES", help="Such as t2,flair,t1ce.")] = "t2"
    repeats: Annotated[
        str, _cohort(metavar="first|all|change", help="How to use several scans of one patient.")
    ] = "first"
    images: Annotated[Text, _patterns(help='Paths in a folder: "{id}/{sequence}.nii.gz".')] = None
    masks: Annotated[Text, _patterns(help='Paths in a folder: "{id}/mask.nii.gz".')] = None
    image_name: Annotated[Text, _tables(help="Take images whose path has this text.")] = None
    mask_name: Annotated[Text, _tables(help="Take masks whose path has this text.")] = None
    id_column: Annotated[Text, _column(help="The ids.")] = None
    time_column: Annotated[Text, _column(help="The survival times, or none.")] = None
    follow_up_column: Annotated[Text, _column(help="The times of the living.")] = None
    event_column: Annotated[Text, _column(help="Who died, or none if everyone did.")] = None
    time_unit: Annotated[
        Text, _tables(metavar="days|weeks|months|years", help="The unit of the times.")
    ] = None
    event_values: Annotated[Text, _tables(help="The event values that mean death.")] = None
    start_date_column: Annotated[Text, _column(help="The dates from which survival counts.")] = None
    death_date_column: Annotated[Text, _column(help="The dates of death.")] = None
    last_date_column: Annotated[Text, _column(help="The dates of last contact.")] = None
    date_order: Annotated[
        Text, _tables(metavar="dmy|mdy|ymd", help="How to read dates such as 01/02/2020.")
    ] = None
    ignore_columns: Annotated[Text, _tables(help="Columns not to read or check as outcome.")] = None
    missing_values: Annotated[Text, _tables(help="The tables' own codes for missing.")] = None
    encoding: Annotated[Text, _tables(help="A table's encoding, such as cp1250.")] = None
    decimal: Annotated[Text, _tables(metavar=".|,", help="The decimal mark.")] = None
    sheet: Annotated[Text, _tables(help="The sheet of a workbook.")] = None
