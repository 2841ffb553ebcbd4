"""The wind at a site, from the files of masts, reanalyses, atlases and wind programs."""
