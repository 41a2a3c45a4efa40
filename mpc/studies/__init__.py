"""The controllers of the papers. Each package is named after its built-in plant, or holds what several share."""
