"""Tables as people keep them: CSV files and spreadsheets, with titles, footnotes, sums and numbers as text."""
