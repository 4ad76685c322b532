"""The buttons' commands on a workbook that is open in a spreadsheet, whichever that is."""
