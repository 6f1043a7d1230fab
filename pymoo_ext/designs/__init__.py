"""Earlier designs from a spreadsheet or a DataFrame, matched to a problem by column name."""
