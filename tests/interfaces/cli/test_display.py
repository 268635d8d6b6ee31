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


def traffic(*levels, **fields):
    track = {"id": 4, "icao": 0xABC123, "assured": True, "probability": 0.25} | fields
    return {"topic": "traffic", "tracks": [track | {"level": n} for n in levels], "guidance": None}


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
    assert narrate(landing("IDLE"), traffic(), traffic(0), landing("IDLE"), {"topic": "new"}) == []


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


def test_an_alert_is_told_when_it_changes_or_its_track_is_lost():
    assert narrate(traffic(2), traffic(2), traffic(3), traffic()) == [
        "0.0 s traffic CORRECTIVE 0xABC123 loss of well clear 2.5e-01",
        "2.0 s traffic WARNING 0xABC123 loss of well clear 2.5e-01",
        "3.0 s traffic LOST 0xABC123, last warning",
    ]


def test_a_sensor_is_told_when_it_changes():
    assert narrate(health(False), health(False), health(True), health(True), health(False)) == [
        "0.0 s health receiving: GPS",
        "2.0 s health silent: GPS",
        "4.0 s health back: GPS",
    ]


def test_a_callsign_cannot_drive_the_terminal():
    (line,) = narrate(traffic(3, callsign="\x1b[2J"))
    assert "\\x1b[2J" in line
