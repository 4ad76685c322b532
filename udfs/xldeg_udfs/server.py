"""The name by which installed add-ins start Python. It stays, so that they outlast an upgrade."""

import sys

from xldeg_udfs.excel.server import serve

if __name__ == "__main__":
    serve(sys.argv[1])
