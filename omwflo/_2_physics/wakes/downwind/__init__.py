"""The solver for wakes that depend on the speed: by direction, from upwind to downwind."""
