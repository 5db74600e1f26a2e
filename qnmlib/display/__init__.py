"""Results for the eye: rounding for show, tables, plots and progress bars."""
