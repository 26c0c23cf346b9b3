import numpy as np

from vitalflow.blocks.core.state import State
from vitalflow.blocks.core.stream import Column, Signal
from vitalflow.blocks.detectors.people.cfar import Cfar
from vitalflow.blocks.detectors.people.tracking import TrackPeople
from vitalflow.blocks.range.extract_person import ExtractPerson
from vitalflow.blocks.range.motion_map import MotionMap
from vitalflow.blocks.range.multipath import FindMultipath
from vitalflow.blocks.tables.join_people import JoinPeople
from vitalflow.blocks.testing import stock_signals


def profiles():
    return stock_signals()["profile"]


def maps():
    power, smoothness = MotionMap()(profiles())
    return Cfar()(power), power, smoothness


def tracks():
    return TrackPeople(slots=1)(*maps())


def drifting_tracks():
    table = tracks()
    drift = np.outer(table.times, [0, 0, 0.002, 0.3])  # moves the beam and the bin
    return Signal(table.stream, table.data + drift)


def vitals():
    columns = (Column("breathing_bpm"), State.column())
    return Signal.of(np.tile([15, State.MEASURING], (90, 1)), 1, columns=columns, start_s=1.0)


CASES = {
    "cfar": lambda _: [(Cfar(), maps()[1])],
    "track_people": lambda _: [(TrackPeople(), *maps()), (TrackPeople(), *maps(), FindMultipath()(profiles()))],
    "extract_person": lambda _: [(ExtractPerson(), profiles(), drifting_tracks())],
    "join_people": lambda _: [(JoinPeople(), tracks(), vitals())],
}
