from ._aep import AEPComp as AEPComp
from ._boundary import BoundaryComp as BoundaryComp
from ._group import WindFarmGroup as WindFarmGroup
from ._spacing import SpacingComp as SpacingComp
from ._turbine_power import TurbinePowerComp as TurbinePowerComp
from ._wake_deficit import WakeDeficitComp as WakeDeficitComp
