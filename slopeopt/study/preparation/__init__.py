"""From files to the table that is analysed: `missing`, `recode`, `id`, `where` and `transform`, in that order."""
