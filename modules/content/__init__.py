"""Units, catalogs and demand."""
