"""The length of the array cables."""

from typing import Any

import numpy as np
import shapely

from omwflo._0_base.arrays import Floats, Ints
from omwflo._2_geometry.spacing import separation, sum_on_turbines
from omwflo._2_geometry.tree import ROOT, spanning_tree
from omwflo._3_terms.costs import CostTerm
from omwflo.components._base import CaseComponent, layout_of


class CableLengthComp(CaseComponent):
    """The length of the minimum spanning tree of the turbines and a substation.

    It ignores cable capacity and exclusions, so it is a lower bound. Where two trees tie, the
    length has a kink.

    Parameters
    ----------
    case : Case
        Gives the number of turbines and the inputs' defaults.

    Notes
    -----
    Inputs

    - ``x``, ``y``: (turbines,), in m.
    - ``substation``: (2,), its x and y in m. It starts at the site's centre.

    Outputs

    - ``cable_length``: (1,), in m.
    """

    def setup(self) -> None:
        super().setup()
        self._add_layout_inputs()
        centre = shapely.MultiPolygon(self._case.site.polygons).centroid.coords[0]
        self._add_guarded_input(
            "substation", np.array(centre), units="m", desc="Its easting and northing"
        )
        self.add_output("cable_length", units="m", desc="Length of all array cables")
        self.declare_partials("cable_length", ["x", "y", "substation"])

    def layout_terms(self) -> dict[str, CostTerm]:
        """Declare how the outputs follow the layout, so that a search can judge moves quickly.

        Returns
        -------
        dict
            A ``CostTerm`` by the name of its output.
        """
        return {"cable_length": CostTerm(tree_price=1.0, roots=self.get_val("substation")[None])}

    def _edges(self, inputs: Any) -> tuple[Ints, Floats, Floats]:
        points = np.vstack([inputs["substation"], layout_of(inputs)])
        tree = spanning_tree(points[1:], points[:1])
        edges = np.array([tree.point, np.append(tree.point, ROOT)[tree.parent]]) + 1
        return edges, *separation(points, edges)

    def compute(self, inputs: Any, outputs: Any) -> None:
        self._guard(inputs)
        outputs["cable_length"] = self._edges(inputs)[1].sum()

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        edges, _, along = self._edges(inputs)
        pull = sum_on_turbines(edges, along, self._case.turbine_count + 1)
        partials["cable_length", "substation"] = pull[0]
        partials["cable_length", "x"], partials["cable_length", "y"] = pull[1:].T
