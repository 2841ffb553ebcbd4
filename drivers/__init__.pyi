from ._anneal import AnnealDriver as AnnealDriver
from ._base import LayoutDriver as LayoutDriver
