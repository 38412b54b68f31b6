"""Traffic counts. A count is a site with a cross-section, a direction and a time, which covers a set of edges."""
