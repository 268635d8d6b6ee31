from interfaces.cli.display import Narrator


def landing(advisory, reason="no approach", risk=None):
    return {
        "topic": "landing",
        "advisory": advisory,
        "reason": reason,
        "risk": risk,
        "risk_upper": risk and 2 * risk,
        "go_around_risk_upper": risk and risk / 10,
        "height": 31.2,
    }


def traffic(*levels, advice=None, **fields):
    track = {"id": 4, "icao": 0xABC123, "assured": True, "probability": 0.25}
    track |= {"range": 1500.0, "bearing": 0.7854, "relative_altitude": -20.0} | fields
    return {
        "topic": "traffic",
        "status": "WATCHING",
        "reason": None,
        "tracks": [track | {"level": level} for level in levels],
        "lost": [] if levels else [track],
        "guidance": {"advice": advice, "recovery": False},
    }


def navigation(status, fault=None):
    return {"topic": "navigation", "sensors": {"altimeter": {"status": status, "fault": fault}}}


def health(silent):
    return {"topic": "health", "inputs": {"gps_fix": {"silent": silent}}}


def narrate(*messages):
    narrator = Narrator()
    return [
        " ".join(line.split())
        for time, message in enumerate(messages, start=100)
        for line in narrator.lines(message | {"time": time})
    ]


def test_steady_idle_says_nothing():
    quiet = [traffic(0), landing("IDLE"), navigation("STANDBY"), navigation("OK"), {"topic": "new"}]
    assert narrate(*quiet * 2) == ["0.0 s traffic watching"]


def test_each_decision_of_an_approach_has_a_line():
    decision = landing("CONTINUE", "landing shown safe", 1e-5)
    figures = "31 m risk 1.0e-05 (≤ 2.0e-05) go-around ≤ 1.0e-06"
    assert narrate(decision, decision, landing("IDLE", "landed"), landing("IDLE")) == [
        f"0.0 s landing CONTINUE {figures} landing shown safe",
        f"1.0 s landing CONTINUE {figures} landing shown safe",
        "2.0 s landing IDLE: landed",
    ]


def test_a_standing_unavailable_is_said_once():
    assert len(narrate(*[landing("UNAVAILABLE", "no GPS")] * 3)) == 1


def test_an_unavailable_with_figures_is_said_again_only_for_a_new_reason():
    late, lost = (landing("UNAVAILABLE", reason, 1e-5) for reason in ("late", "GPS lost"))
    assert len(narrate(late, late, late, lost, lost)) == 2


def test_a_doubtful_track_without_an_alert_is_told_once_and_not_as_clear():
    unsure = traffic(0, assured=False, reason="no altitude")
    (line,) = narrate(unsure, traffic(0), unsure)[1:]
    assert line.startswith("0.0 s traffic unsure 0xABC123")
    assert narrate(traffic(0, assured=False, reason="too new", probability=1e-6))[1:] == []


def test_each_new_cause_of_degraded_surveillance_is_told():
    first, second = (traffic(0) | {"status": "DEGRADED", "reason": cause} for cause in "ab")
    assert narrate(first, first, second) == [
        "0.0 s traffic degraded: a",
        "2.0 s traffic degraded: b",
    ]


def test_an_alert_is_told_when_it_changes_or_its_track_is_lost():
    warning = traffic(3, advice="turn right to 090")
    intruder = "0xABC123 1500 m at 045°, 20 m below loss of well clear 2.5e-01"
    assert narrate(traffic(2), traffic(2), warning, warning, traffic())[1:] == [
        f"0.0 s traffic CORRECTIVE {intruder}",
        f"2.0 s traffic WARNING {intruder}",
        "2.0 s traffic ADVICE turn right to 090",
        "4.0 s traffic LOST 0xABC123, last warning",
        "4.0 s traffic ADVICE withdrawn",
    ]


def test_a_fault_is_told_when_it_comes_and_goes():
    stuck = navigation("EXCLUDED", "altimeter stuck")
    assert narrate(navigation("OK"), stuck, stuck, navigation("OK")) == [
        "1.0 s navigation altimeter excluded: altimeter stuck",
        "3.0 s navigation altimeter ok",
    ]


def test_a_sensor_is_told_when_it_changes():
    assert narrate(health(False), health(False), health(True), health(True), health(False)) == [
        "0.0 s health receiving: GPS",
        "2.0 s health silent: GPS",
        "4.0 s health back: GPS",
    ]


def test_a_callsign_cannot_drive_the_terminal():
    _, line = narrate(traffic(3, callsign="\x1b[2J"))
    assert "\\x1b[2J" in line
