"""Flowgraphs: load or build one, check it, run it, and control it while it runs."""

from .document.model import builtin_names
from .document.problems import FlowgraphError, Problem
from .flowgraph import Flowgraph
from .runtime.client import Controller, Probe
from .runtime.run import Run, RunError, Summary

__all__ = [
    "Controller",
    "Flowgraph",
    "FlowgraphError",
    "Probe",
    "Problem",
    "Run",
    "RunError",
    "Summary",
    "builtin_names",
]
