"""Figures. Each function draws one plot on an `ax`, and neither solves nor saves."""
