"""Classification and estimation: tables in, tables out."""
