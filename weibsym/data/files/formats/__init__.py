"""From text, a workbook or a DataFrame to a Table."""
