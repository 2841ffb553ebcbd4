"""The solver for wakes that do not depend on the wind speed: pair by pair, in any order."""
