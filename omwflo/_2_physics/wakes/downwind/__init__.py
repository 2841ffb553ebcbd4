"""The solver for wakes that do: direction by direction, from upwind to downwind."""
