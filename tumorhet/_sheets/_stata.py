"""A Stata data file, as rows of cells."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator

import pandas as pd

from tumorhet._sheets._grid import Row, bounded, cell_text
from tumorhet.errors import InputError, TumorhetError

# Before Stata 13, a file starts with its format's number, its byte order, 1 and 0.
STATA_SIGNATURE = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")
_ROWS_AT_ONCE = 200


def read_stata(data: bytes, name: str) -> list[Row]:
    """Labelled values are read as their labels, so that 2 "Dead" needs no option."""
    try:
        with warnings.catch_warnings():
            # pandas warns that pieces may have different categories, which are only text here.
            warnings.simplefilter("ignore")
            return bounded(lambda: _rows(data), name)
    except TumorhetError:
        raise
    except Exception as error:  # A damaged file can raise nearly anything in pandas.
        raise InputError(
            f"{name} is a Stata file that cannot be read ({error}). "
            "In Stata, save it as CSV with: export delimited"
        ) from error


def _rows(data: bytes) -> Iterator[Row]:
    with pd.read_stata(io.BytesIO(data), chunksize=_ROWS_AT_ONCE) as pieces:
        for count, piece in enumerate(pieces):
            if count == 0:
                yield Row(0, list(piece.columns))
            # Stata's floats have single precision, in which 11.76 is 11.760000228.
            for column in piece.select_dtypes("float32"):
                piece[column] = [float(str(value)) for value in piece[column].to_numpy()]
            for number, values in enumerate(piece.itertuples(index=False, name=None), start=1):
                yield Row(count * _ROWS_AT_ONCE + number, list(map(cell_text, values)))
