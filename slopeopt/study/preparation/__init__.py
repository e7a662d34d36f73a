"""From files to the table that is analysed: `missing`, `recode`, `where` and `transform`, in that order."""
