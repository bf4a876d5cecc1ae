"""Writers for circuits and program files."""
