"""The case model: typed, validated descriptions of a site, its wind and its turbines."""
