"""pixwake, FLORIS and foxes, each on its nearest model to a case with one type of turbine."""

from typing import Any

import numpy as np

import omwflo

_GWH_PER_KW = 8760e-6


def _wind_cases(case: Any) -> tuple[Any, ...]:
    """The direction, speed, turbulence and probability of each."""
    rose = case.wind_rose
    tables = rose.directions[:, None], rose.speeds, rose.turbulence_intensity, rose.probability
    return tuple(table.flatten() for table in np.broadcast_arrays(*tables))


class PixwakeFarm:
    """With Gaussian wakes, compiled by JAX. Its gradient comes with the AEP."""

    def __init__(self, case: Any, double_precision: bool = True) -> None:
        import jax
        import pixwake
        from pixwake.deficit import BastankhahGaussianDeficit
        from pixwake.utils import ct2a_mom1d

        jax.config.update("jax_enable_x64", double_precision)
        array, turbine, model = jax.numpy.asarray, case.turbine, case.wake_model
        power = pixwake.Curve(array(turbine.power.speeds), array(turbine.power.values / 1e3))
        thrust = pixwake.Curve(array(turbine.thrust.speeds), array(turbine.thrust.values))
        simulation = pixwake.WakeSimulation(
            pixwake.Turbine(turbine.rotor_diameter, turbine.hub_height, power, thrust),
            # By default it cuts a wake off at two standard deviations.
            BastankhahGaussianDeficit(
                model.k_a, model.ceps, ct2a=ct2a_mom1d, use_radius_mask=False
            ),
        )
        directions, speeds, _, probability = map(array, _wind_cases(case))

        def aep(xy: Any) -> Any:
            kilowatts = simulation(xy[:, 0], xy[:, 1], speeds, directions).power()
            return _GWH_PER_KW * probability @ kilowatts.sum(axis=1)

        self._aep, self._both = jax.jit(aep), jax.jit(jax.value_and_grad(aep))

    def aep(self, xy: Any) -> float:
        return float(self._aep(xy - xy[0]))  # single precision cannot hold map coordinates

    def gradient(self, xy: Any) -> Any:
        return np.asarray(self._both(xy - xy[0])[1])


class FlorisFarm:
    """At the hub alone, and with deflection only if it ``steers``: as fast as FLORIS gets."""

    def __init__(self, case: Any, steers: bool = False) -> None:
        import floris

        turbine, model, settings = case.turbine, case.wake_model, floris.FlorisModel.get_defaults()
        wake, is_jensen = settings["wake"], isinstance(model, omwflo.Jensen)
        wake |= {key: False for key in wake if key.startswith("enable")}
        wake["model_strings"] |= {
            "velocity_model": "jensen" if is_jensen else "gauss",
            "deflection_model": "gauss" if steers else "none",
            "turbulence_model": "crespo_hernandez" if model.added_turbulence else "none",
        }
        wake["wake_velocity_parameters"]["jensen"] = {"we": model.k_a}
        wake["wake_velocity_parameters"]["gauss"] |= {"ka": model.k_b, "kb": model.k_a}
        settings["solver"]["turbine_grid_points"] = 1
        settings["logging"]["console"]["enable"] = False
        table = {
            "wind_speed": turbine.power.speeds.tolist(),
            "power": (turbine.power.values / 1e3).tolist(),
            "thrust_coefficient": turbine.thrust.values.tolist(),
            **{"ref_air_density": 1.225, "ref_tilt": 0.0},
            **{"cosine_loss_exponent_yaw": 2.0, "cosine_loss_exponent_tilt": 2.0},
        }
        sizes = {"hub_height": turbine.hub_height, "rotor_diameter": turbine.rotor_diameter}
        kind = {"turbine_type": "turbine", "TSR": 8.0, "power_thrust_table": table, **sizes}
        settings["farm"]["turbine_type"] = [kind]
        directions, speeds, turbulence, _ = _wind_cases(case)
        rose = case.wind_rose
        self.model = floris.FlorisModel(settings)
        self.model.set(
            layout_x=case.layout[:, 0],
            layout_y=case.layout[:, 1],
            wind_shear=0.0,
            wind_data=floris.WindRose(
                np.unique(directions),
                np.unique(speeds),
                turbulence.reshape(rose.probability.shape),
                np.array(rose.probability),
            ),
        )
        self._share_of_year = rose.probability.sum()  # FLORIS scales a rose to sum to one

    def aep(self, xy: Any) -> float:
        self.model.set(layout_x=xy[:, 0], layout_y=xy[:, 1])
        self.model.run()
        return float(self._share_of_year * self.model.get_farm_AEP() / 1e9)


class FoxesFarm:
    def __init__(self, case: Any) -> None:
        import foxes
        import pandas as pd

        turbine, model = case.turbine, case.wake_model
        curves = {"ws": turbine.power.speeds, "P": turbine.power.values / 1e3}
        self._book = foxes.models.ModelBook()
        self._book.turbine_types["turbine"] = foxes.models.turbine_types.PCtFile(
            pd.DataFrame(curves | {"ct": turbine.thrust.values}),
            D=turbine.rotor_diameter,
            H=turbine.hub_height,
        )
        columns = dict(zip(("WD", "WS", "TI", "weight"), _wind_cases(case), strict=True))
        self._weight = columns["weight"]
        self._states = foxes.input.states.StatesTable(
            pd.DataFrame(columns), ["WD", "WS", "TI", "RHO"], fixed_vars={"RHO": 1.225}
        )
        name = "Jensen" if isinstance(model, omwflo.Jensen) else "Bastankhah2014"
        summing = "linear" if model.superposition == "linear" else "quadratic"
        summing += "" if model.use_effective_ws else "_amb"
        wakes = getattr(foxes.models.wake_models.wind, f"{name}Wake", None)
        wakes = wakes or getattr(foxes.models.wake_models.wind, name)
        widening = {"ka": model.k_b, "kb": model.k_a} if model.k_b else {"k": model.k_a}
        self._book.wake_models["wake"] = wakes(f"ws_{summing}", induction="Betz", **widening)
        self._wakes = ["wake"] + ["CrespoHernandez_max_ka04"] * bool(model.added_turbulence)

    def aep(self, xy: Any) -> float:
        import foxes

        farm = foxes.WindFarm()
        for point in xy:
            farm.add_turbine(foxes.Turbine(point, turbine_models=["turbine"]), verbosity=0)
        algorithm = foxes.algorithms.Downwind(
            farm, self._states, self._wakes, "centre", mbook=self._book, verbosity=0
        )
        with foxes.Engine.new("single", verbosity=0, progress_bar=None):
            kilowatts = algorithm.calc_farm()["P"].to_numpy()
        return float(_GWH_PER_KW * self._weight @ kilowatts.sum(axis=1))
