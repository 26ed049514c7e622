"""Checks of observations, and what operators decide about them. Raw values never change."""
