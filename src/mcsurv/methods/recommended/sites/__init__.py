"""How sites differ: their effects in the fit, the spread of those, and a new site's range."""
