"""Ways out of the page: links, scripts, data and pictures."""
