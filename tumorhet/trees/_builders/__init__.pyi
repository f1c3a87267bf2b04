from ._dendrogram import LINKAGES as LINKAGES
from ._dendrogram import check_linkage as check_linkage
from ._dendrogram import dendrogram as dendrogram
