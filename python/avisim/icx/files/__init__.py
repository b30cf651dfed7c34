"""The files of the owl's cells, inputs and ears."""
