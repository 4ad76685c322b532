"""How the add-in starts Python, and the files through which a ribbon job talks."""

# -E ignores PYTHONPATH, and -P the working folder, which Excel may have set to a received workbook's.
ISOLATED = "-E -P"
# xlwings' DLL fills in $(CLSID). The folder changes first, as matplotlib reads its settings from it.
SERVER_ARGUMENTS = (
    f'{ISOLATED} -c "import os, sys; os.chdir(sys.prefix); import xlwings; xlwings.serve(sys.argv[1])" '
    "$(CLSID)"
)
JOB_ARGUMENTS = f"{ISOLATED} -m xldeg_installer.ribbon_job"

REQUEST_FILE = "request.json"
PROGRESS_FILE = "progress.txt"
REPLY_FILE = "reply.txt"
OUTPUT_FILE = "xldeg-workbook.xlsx"
