"""How the add-in starts Python."""

# -E ignores PYTHONPATH, and -P the working folder, which Excel may have set to a received workbook's.
ISOLATED = "-E -P"
SERVER_ARGUMENTS = f"{ISOLATED} -m xldeg_udfs.server $(CLSID)"  # xlwings' DLL fills in the last
JOB_ARGUMENTS = f"{ISOLATED} -m xldeg_installer.ribbon_job"
