"""The parameters of made-up aircraft."""

SURVEYOR = {
    "AIRSPEED_CRUISE": 26.0,
    "AIRSPEED_MIN": 18.0,
    "AIRSPEED_MAX": 34.0,
    "ARSPD_USE": 1.0,
    "ROLL_LIMIT_DEG": 40.0,
    "TECS_CLMB_MAX": 4.5,
    "TECS_SINK_MIN": 2.6,
    "TECS_LAND_ARSPD": 23.5,
    "RNGFND1_TYPE": 8.0,
    "RNGFND_LANDING": 0.0,
}
PX4_TRAINER = {"FW_AIRSPD_MIN": 12.0, "FW_AIRSPD_TRIM": 17.0, "FW_LND_USETER": 2}


def saved(folder, values, name="plane.param"):
    (folder / name).write_text("".join(f"{key},{value:g}\n" for key, value in values.items()))
    return folder / name
