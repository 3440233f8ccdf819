"""What a reasoning pilot is made of, what it knows, and what it imagines."""

from enum import IntEnum

from tcas_env.model.kinematics import StoredAircraft
from tcas_env.model.records import Record
from tcas_env.model.sensors import StoredReading, Truth
from tcas_env.model.streams import Key


class Draw(IntEnum):
    """The streams of one decision."""

    CANDIDATES = 0
    WORLDS = 1
    OPPONENTS = 2
    CHOICE = 3
    FURTHER_INTRUDERS = 4


class PilotOptions(Record):
    """A pilot's options. It credits the pilots whom it imagines with the same ones."""

    level: int
    candidates: int
    samples: int
    tries: int
    level_0_sigma_fps: float
    level_0_sigma_dps: float
    precision: float  # of the logit choice; infinite for the best candidate
    mean_level: float  # of a cognitive hierarchy; NaN where the intruder is one level down
    privileged: bool
    true_intent_share: float
    intruder_reacts: float  # the chance that it decides too, at a later decision


class Viewpoint(Record):
    """One decision to be made, by a real pilot or an imagined one."""

    own: StoredAircraft  # as seen, with noise
    intruder: StoredAircraft
    advisory_fps: float
    advised_turn_rps: float
    was_first: bool
    intruder_equipped: bool
    level: int
    key: Key
    truth: Truth  # filled for a privileged pilot only

    # The result.
    rate_fps: float
    turn_rps: float
    worlds: int  # imagined, at this level and all below
    fallbacks: int


class SequentialViewpoint(Viewpoint):
    """A decision of the sequential game. `advisory_fps` is the standing target."""

    sense: int
    is_limit: bool  # whether the least rate is 0
    rate_before_fps: float
    flown_fps: float  # the move being flown, or NaN at the first decision
    elapsed_steps: int  # since the first advisory


class ImaginedWorld(Record):
    """One imagined world: a sample of all that the pilot's move does not affect."""

    own: StoredAircraft
    intruder: StoredAircraft
    intruder_advisory_fps: float
    intruder_reading: StoredReading  # filled for a privileged pilot only
    log_weight: float
    fallback: bool
    opponent: int  # the row of the intruder's own decision, or -1 where it needs none
    reply_rate_fps: float
    reply_turn_rps: float
