from ._case.case import Case as Case
from ._case.site import Circle as Circle
from ._case.site import Site as Site
from ._case.turbine import CubicPower as CubicPower
from ._case.turbine import Turbine as Turbine
from ._case.wind_rose import WindRose as WindRose
from ._errors import InputError as InputError
from ._errors import InputWarning as InputWarning
from ._errors import NoLayoutError as NoLayoutError
from ._formats.load import load_case as load_case
from ._formats.load import load_layout as load_layout
from ._optimize import Result as Result
from ._optimize import build_problem as build_problem
from ._optimize import optimize as optimize
from ._score import Assessment as Assessment
from ._score import assess as assess
from ._search.search import Search as Search
from ._wakes.iea37 import IEA37Gaussian as IEA37Gaussian
from .components import AEPComp as AEPComp
from .components import BoundaryComp as BoundaryComp
from .components import SpacingComp as SpacingComp
from .components import TurbinePowerComp as TurbinePowerComp
from .components import WakeDeficitComp as WakeDeficitComp
from .components import WindFarmGroup as WindFarmGroup
from .drivers import AnnealDriver as AnnealDriver
from .drivers import LayoutDriver as LayoutDriver

__version__: str
