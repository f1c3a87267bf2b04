"""The errors and the warning that tumorhet raises on purpose."""

__all__ = ["InputError", "LimitError", "TumorhetError", "TumorhetWarning", "UsageError"]


class TumorhetError(Exception):
    """A failure whose message gives the cause and the remedy. The base of the other errors.

    Examples
    --------
    >>> from tumorhet.trees import parse_newick
    >>> try:
    ...     parse_newick("")
    ... except TumorhetError as error:
    ...     print(error)
    The Newick text holds no tree. A tree looks like (a:1,b:2);
    """


class InputError(TumorhetError, ValueError):
    """A file, table or array cannot be used as it is.

    Examples
    --------
    >>> from tumorhet.trees import dendrogram
    >>> dendrogram([1, float("nan")])
    Traceback (most recent call last):
    tumorhet.errors.InputError: A dendrogram needs finite values. Remove NaN and Inf first.
    """


class LimitError(InputError):
    """An input is larger than a stated limit.

    Examples
    --------
    >>> from tumorhet.models import Coalescent
    >>> Coalescent(tips=10**9)
    Traceback (most recent call last):
    tumorhet.errors.LimitError: A tree of 1,999,999,999 vertices is past the limit of ...
    """


class UsageError(TumorhetError, ValueError):
    """An option has a value that no input could make right.

    Examples
    --------
    >>> from tumorhet.trees import dendrogram
    >>> dendrogram([1, 2], linkage="nearest")
    Traceback (most recent call last):
    tumorhet.errors.UsageError: Unknown linkage 'nearest'. Choose from single, ...
    """


class TumorhetWarning(UserWarning):
    """A result was computed, but needs care.

    Examples
    --------
    Make every such warning an error:

    >>> import warnings
    >>> from tumorhet.trees import parse_newick
    >>> with warnings.catch_warnings(action="error", category=TumorhetWarning):
    ...     parse_newick("(a:1,b);")
    Traceback (most recent call last):
    tumorhet.errors.TumorhetWarning: The Newick text gives no length for 1 of its 2 edges...
    """
