"""The entropy model: a trip matrix from zone totals and costs."""
