"""LATER"""

from xldeg.methods.wear.crossings import contradiction as contradiction  # LATER
