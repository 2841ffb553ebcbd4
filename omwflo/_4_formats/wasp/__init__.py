"""WAsP's files: resource grids, observed wind climates and turbines."""
