from xldeg_installer.libreoffice import PATH_FILE  # noqa: F401  # LATER
