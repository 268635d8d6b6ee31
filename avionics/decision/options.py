"""From the landing, traffic and ground risks of each option to the objections against it."""

import math
from dataclasses import dataclass, field, replace

from avionics.decision.advisory import NO_BETTER_RETRY
from avionics.decision.choice import NOT_BETTER, Action, Option, spares_people
from avionics.decision.own_paths import CONTINUE, GO_AROUND, DecisionContext
from avionics.decision.settings import JointSettings
from avionics.decision.waiting import is_worth_waiting
from avionics.ground.report import GroundRisks
from avionics.landing.corridor import HIT_IN_CLIMB_OUT
from avionics.landing.risks import LandingRisks, OptionRisk
from avionics.traffic.guidance.adviser import Alternative, too_low_to_turn, turns
from avionics.traffic.risk.path_risk import PathRisk

# A landing is given up for well clear only where another option is plainly better at it.
_LOSES_WELL_CLEAR, _KEEPS_WELL_CLEAR = 0.5, 0.1
_NO_CLIMB = 0.5  # a go-around's risk, from which a loss of thrust or a hill rules it out
_NO_THRUST, _HIGH_GROUND = "no thrust to go around", "high ground bars a go-around"
_WELL_ABOVE = 2.0  # times the last height
_MUCH_SAFER = 3.0  # times, that the next approach must be for a go-around to be worth flying
_PLAINLY = 2.0  # times the threshold, so that noise about it cannot undo advice
_NEGLIGIBLE_GROUND = 0.01  # of its threshold


@dataclass(frozen=True, slots=True)
class Risks:
    """Each is absent where there is no approach, no tracked aircraft or no population grid."""

    landing: LandingRisks | None = None
    traffic: dict[str, PathRisk] = field(default_factory=dict)
    ground: GroundRisks | None = None

    def of_landing(self, name: str) -> OptionRisk | None:
        """Every way of leaving an approach begins as a go-around."""
        if self.landing is None:
            return None
        if name == CONTINUE:
            return self.landing.land
        now, later = self.landing.go_around_now, self.landing.go_around_later
        return later if later.safe and not now.safe else now


def options_of(
    settings: JointSettings, context: DecisionContext, risks: Risks, hopeless_for: float = math.inf
) -> list[Option]:
    """In order of preference. On final, the first two are to continue and to go around."""
    manoeuvres = [
        _manoeuvre(settings, context, risks, alternative) for alternative in context.alternatives
    ]
    manoeuvres = _without_reversals(settings, context, risks, manoeuvres)
    if risks.landing is None:
        carry_on = _weighed(settings, risks, CONTINUE, Action.CONTINUE)
        # Until an alert, there is still time to avoid.
        alert = "an alert calls for a manoeuvre" if context.advised else None
        return [replace(carry_on, objection=alert, barred=context.advised), *manoeuvres]

    land = _weighed(settings, risks, CONTINUE, Action.CONTINUE)
    go_around = _weighed(settings, risks, GO_AROUND, Action.GO_AROUND)
    in_the_way = traffic_objection(settings, risks.traffic.get(CONTINUE))
    waits = is_worth_waiting(settings.landing, risks.landing, hopeless_for)
    if waits and go_around_in_hand(settings, risks):
        land = replace(land, objection=in_the_way)
    slight = land.accident is not None and land.accident < settings.landing.material_risk
    land = replace(land, tolerable=slight and in_the_way is None)
    if land.tolerable and not context.alternatives and _gains_little(settings, risks.landing):
        go_around = replace(go_around, objection=NO_BETTER_RETRY, accident=land.accident)
    if context.advised:
        land = replace(land, keeps_well_clear=_loss(risks, CONTINUE) < _LOSES_WELL_CLEAR)
    go_around = replace(go_around, keeps_well_clear=_loss(risks, GO_AROUND) < _KEEPS_WELL_CLEAR)
    leaving = [go_around, *manoeuvres]
    if cannot_climb(risks):
        why = _NO_THRUST if risks.landing.thrust_lost else _HIGH_GROUND
        leaving = [replace(o, objection=why, barred=True) for o in leaving]
    return [land, *leaving]


def without_needless_manoeuvres(
    settings: JointSettings, context: DecisionContext, options: list[Option]
) -> list[Option]:
    """On final, with the go-around in doubt, a slight landing risk alone calls for no manoeuvre.

    That holds low down, and wherever only the risk's bound is over the threshold.
    """
    land, go_around, *manoeuvres = options
    if context.final is None or not (land.tolerable and land.objection and go_around.objection):
        return options
    low = context.final.height < settings.traffic.guidance.floor
    if not low and (land.accident or 0) > settings.landing.threshold:
        return options
    for place, option in enumerate(manoeuvres):
        if not option.barred and (land.keeps_well_clear or not option.keeps_well_clear):
            manoeuvres[place] = replace(
                option, objection="the landing's risk is slight", barred=True
            )
    return [land, go_around, *manoeuvres]


def go_around_in_hand(settings: JointSettings, risks: Risks) -> bool:
    """Whether one ordered a cycle later is shown safe."""
    clear = traffic_objection(settings, risks.traffic.get(GO_AROUND)) is None
    return clear and risks.landing is not None and risks.landing.go_around_later.safe


def has_room_to_go_around(settings: JointSettings, risks: Risks) -> bool:
    """Whether the aircraft is well above its last height, and a later go-around's risk is slight.

    Failing sensors widen that risk's bound before they fall silent, which must not lose it.
    """
    landing = risks.landing
    if landing is None or landing.reserve is None or go_around_is_blocked(settings, risks):
        return False
    risk, reserve = landing.go_around_later.probability, landing.reserve
    slight = risk is not None and risk < settings.landing.material_risk
    return slight and reserve.height > _WELL_ABOVE * reserve.last_height


def go_around_is_blocked(settings: JointSettings, risks: Risks) -> bool:
    """Whether traffic was found in its way, as against not looked for."""
    risk = risks.traffic.get(GO_AROUND)
    sampled = risk is not None and risk.collision is not None
    return sampled and traffic_objection(settings, risk) is not None


def meets_traffic(settings: JointSettings, risks: Risks, name: str) -> bool:
    """Whether an option is plainly blocked, as against not shown clear."""
    risk, threshold = risks.traffic.get(name), settings.decision.near_collision_threshold
    return risk is not None and (risk.collision or 0) > _PLAINLY * threshold


def cannot_climb(risks: Risks) -> bool:
    """Whether a go-around would most likely fail, for want of thrust or for the ground ahead."""
    landing = risks.landing
    if landing is None:
        return False
    risk = landing.go_around_now
    if risk.probability is None and landing.land.safe:  # then only the later one is assessed
        risk = landing.go_around_later
    lasts = landing.thrust_lost or risk.hazard == HIT_IN_CLIMB_OUT
    return lasts and (risk.probability or 0) >= _NO_CLIMB


def traffic_objection(settings: JointSettings, risk: PathRisk | None) -> str | None:
    if risk is None or risk.collision_upper <= settings.decision.near_collision_threshold:
        return None
    return "traffic not shown clear" if risk.collision is None else "risk of a near collision"


def _gains_little(settings: JointSettings, risks: LandingRisks) -> bool:
    """Whether the landing's counted risk, less what the next would share, meets the threshold."""
    landing, land = settings.landing, risks.land
    if risks.retry is None or land.probability is None or land.upper >= landing.material_risk:
        return False
    threshold = landing.condition_threshold or landing.threshold
    return land.probability - _MUCH_SAFER * risks.retry < threshold


def _landing_objection(risk: OptionRisk | None, action: Action) -> str | None:
    if risk is None or risk.safe:
        return None
    if risk.hazard:
        return f"risk of {risk.hazard} from {risk.cause}"
    return f"{'landing' if action is Action.CONTINUE else 'go-around'} not shown safe"


def _weighed(settings: JointSettings, risks: Risks, name: str, action: Action) -> Option:
    landing, traffic = risks.of_landing(name), risks.traffic.get(name)
    objections = [_landing_objection(landing, action), traffic_objection(settings, traffic)]
    accident, upper = (landing.probability, landing.upper) if landing else (0.0, 0.0)
    if traffic is not None and objections[1]:  # a few chance hits must not tip the balance
        share = settings.decision.collision_share
        known = accident is not None and traffic.collision is not None
        accident = (accident or 0) + share * (traffic.collision or 0) if known else None
        upper += share * traffic.collision_upper
    ground = _NEGLIGIBLE_GROUND * settings.ground.threshold
    if risks.ground is not None:
        ground = max(ground, risks.ground.paths[name].upper)
    objection = " and ".join(filter(None, objections)) or None
    return Option(name, action, objection, accident=accident, accident_upper=upper, ground=ground)


def _manoeuvre(
    settings: JointSettings, context: DecisionContext, risks: Risks, alternative: Alternative
) -> Option:
    option = _weighed(settings, risks, alternative.words, Action.MANOEUVRE)
    final = context.final
    if final is not None and alternative.manoeuvre.climb_rate < 0:
        return replace(option, objection="no descent is advised on final", barred=True)
    if (
        final
        and turns(alternative.manoeuvre)
        and too_low_to_turn(final.height, context.velocity[2])
    ):
        return replace(option, objection="too low to turn", barred=True)
    # So low, a turn is worth its own risk only to escape a collision.
    low = final is not None and final.height < settings.traffic.guidance.floor
    return replace(option, keeps_well_clear=alternative.clear and not low)


def _without_reversals(
    settings: JointSettings, context: DecisionContext, risks: Risks, manoeuvres: list[Option]
) -> list[Option]:
    """A bound that strays over the threshold does not move guidance's choice to another side."""
    if not (manoeuvres and context.alternatives[0].clear):
        return manoeuvres
    first, *rivals = manoeuvres
    if first.objection is None or first.barred or meets_traffic(settings, risks, first.name):
        return manoeuvres
    for place, rival in enumerate(rivals):
        if not spares_people(rival, first):
            rivals[place] = replace(rival, objection=rival.objection or NOT_BETTER, barred=True)
    return [first, *rivals]


def _loss(risks: Risks, name: str) -> float:
    risk = risks.traffic.get(name)
    return 0.0 if risk is None else 1.0 if risk.loss is None else risk.loss
