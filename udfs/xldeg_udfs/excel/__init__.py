"""What is Excel's alone: the VBA, the ribbon, and xlwings' COM server."""
