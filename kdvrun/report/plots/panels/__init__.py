"""Panels and layouts that several kinds of picture share."""
