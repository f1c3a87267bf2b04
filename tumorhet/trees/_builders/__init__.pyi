from ._dendrogram import LINKAGES as LINKAGES
from ._dendrogram import check_linkage as check_linkage
from ._dendrogram import dendrogram as dendrogram
from ._ties import TIES as TIES
from ._ties import Ties as Ties
from ._ties import check_ties as check_ties
from ._ties import spread_ties as spread_ties
