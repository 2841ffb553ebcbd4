"""The top-hat wake of Jensen (1983) and Katić et al. (1986)."""

from dataclasses import dataclass, field

from omwflo._0_base.compiled.expression import Value
from omwflo._1_case.wake_model import Wake, WakeModel
from omwflo._2_physics.wakes.models.shapes import covered_share


@dataclass(frozen=True)
class Jensen(WakeModel):
    """A uniform wake of radius ``D / 2 + (k_a + k_b * TI) * x``.

    It also takes the options of every ``WakeModel``, by keyword.

    Parameters
    ----------
    k_a, k_b : float
        The wake widens by ``k_a + k_b * TI`` metres for each metre downwind.
    averaging : str, default "overlap"
        By default a rotor feels the wake in proportion to the area that it covers, so that the AEP
        is continuous.
    """

    k_a: float = 0.04
    k_b: float = 0.0
    averaging: str = field(default="overlap", kw_only=True)

    def deficit(self, wake: Wake) -> Value:
        return self._diluted(wake, wake.radial < self.radius(wake))

    def radius(self, wake: Wake) -> Value:
        return 0.5 + (self.k_a + self.k_b * wake.turbulence) * wake.down

    def over_rotor(self, wake: Wake, radius: Value, largest_radius: float) -> Value:
        return self._diluted(wake, covered_share(self.radius(wake), radius, wake.radial))

    def _diluted(self, wake: Wake, share: Value) -> Value:
        return self.far_deficit(wake.thrust) * (share * (0.5 / self.radius(wake)) ** 2)
