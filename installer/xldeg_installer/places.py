from xldeg_installer.install import Places  # noqa: F401  # LATER
