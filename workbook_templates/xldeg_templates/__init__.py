"""The report template, the starter workbooks and the demo data. Data only: `builders` makes them."""
