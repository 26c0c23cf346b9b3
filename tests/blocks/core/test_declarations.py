"""How blocks and their parameters are declared, and how a user's values are read."""

import copy
import importlib.util
from pathlib import Path

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from vitalflow.blocks import Block, ParameterError, Signal, Sink, Source, UserError, param
from vitalflow.blocks.core.yaml_file import parse_yaml


class Scaled(Block):
    factor: float = param(2.0, "Gain.")
    taps: int = param(300, "Length.")
    path: Path | None = param(None, "A file.")


@pytest.mark.parametrize(("base", "name"), [(Source, "duration_s"), (Source, "live"), (Sink, "slow"), (Block, "when")])
def test_a_parameter_cannot_take_a_name_of_the_contract(base, name):
    with pytest.raises(TypeError, match="reserved"):
        type("Mine", (base,), {name: param(1.0), "__annotations__": {name: float}})


def test_a_plain_attribute_is_not_silently_ignored_as_a_new_default():
    with pytest.raises(TypeError, match=r"param\("):
        type("Louder", (Scaled,), {"factor": 10.0})


def test_the_first_base_gives_the_default():
    class Louder(Block):
        factor: float = param(10.0, "Gain.")

    assert type("Both", (Louder, Scaled), {})().factor == 10


def test_an_empty_path_is_no_path():
    assert Scaled(path="").path is None


def test_repr_shows_what_was_changed():
    assert repr(Scaled(factor=3)) == "Scaled(factor=3.0)"


def test_a_parameter_error_can_be_rebuilt_as_a_process_pool_does():
    error = copy.copy(ParameterError("factor", "Too high."))
    assert (error.parameter, str(error)) == ("factor", "Too high.")


def test_an_array_with_undescribed_dimensions_says_what_is_missing():
    with pytest.raises(ValueError, match="`axes` or `columns`"):
        Signal.of(np.zeros((5, 3)), 1)


@pytest.mark.parametrize("text", ["a: -_", 'a: "\\U99999999"', "%YAML 1.3\n---\na: 1", "a: !!omap [b: 1, b: 2]"])
def test_yaml_that_trips_the_parser_gets_a_message(text):
    with pytest.raises(UserError, match="Not valid YAML"):
        parse_yaml(text, "a.yaml")


def test_the_fast_math_kernels_load_where_no_cache_can_be_written(monkeypatch):
    def refuse(_):
        raise RuntimeError("cannot cache function: no locator available")

    monkeypatch.setattr(Dispatcher, "enable_caching", refuse)
    spec = importlib.util.find_spec("vitalflow.blocks.dsp.mode_extraction")
    spec.loader.exec_module(modes := importlib.util.module_from_spec(spec))
    assert modes.kurtosis.targetoptions["fastmath"]
