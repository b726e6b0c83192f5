"""The data that are collected from the fishery."""
