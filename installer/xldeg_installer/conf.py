from xldeg_installer.install import recorded_python as interpreter  # noqa: F401  # LATER
