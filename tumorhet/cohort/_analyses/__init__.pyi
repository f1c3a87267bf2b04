from ._tabulate import results_of as results_of
