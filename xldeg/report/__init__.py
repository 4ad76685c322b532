"""A result as sentences, tables and charts, filled into a workbook template."""
