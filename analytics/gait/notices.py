"""What a user should know before trusting an analysis."""

from analytics.gait.screening import Screen

CLIPPED_SHARE = 0.01
CALIBRATION_ERROR_G = 0.05
RIGHT_GAIN = (0.92, 1.1)
HIDING_S = 10
WEIGHTLESS_S = 10  # less can be a recording that ends in mid-jump
SITE_WARNINGS = {
    "shank": "Finding walks has not been tested at the shank: walks may be missed or miscounted.",
}


def warnings_for(
    screen: Screen,
    site: str,
    *,
    gain: float | None,
    too_slow_s: float,
    weightless_s: float,
    uncorrected_g: float | None,
    tremor_hiding_s: float,
) -> tuple[str, ...]:
    """`gain` is what gravity seems to measure, in g: None without a window."""
    found = [SITE_WARNINGS[site]] if site in SITE_WARNINGS else []
    if screen.unusable:
        found.append(f"{screen.unusable:,} samples were all zero or not numbers: read as missing.")
    if screen.repeated:
        found.append(f"{screen.repeated:,} samples repeated an earlier time and were left out.")
    if too_slow_s:
        found.append(f"{too_slow_s:,.0f} s were sampled below 10 Hz, too slowly to analyse.")
    if weightless_s >= WEIGHTLESS_S:
        found.append(
            f"{weightless_s:,.0f} s lack gravity, with a mean near 0 g, not 1 g, and were read as "
            "missing. The values must be in g and include gravity."
        )
    if screen.samples and not (gain or too_slow_s or weightless_s >= WEIGHTLESS_S):
        found.append("No 30 s are free of gaps, so there are no windows and no walks.")
    if gain and not 0.5 < gain < 3:
        found.append(
            f"The acceleration is typically {gain:.2f} g, not 1 g. The results mean nothing "
            "unless the values are in g and include gravity."
        )
    if screen.clipped_share >= CLIPPED_SHARE:
        found.append(
            f"{screen.clipped_share:.0%} of samples are at the end of the sensor's range, "
            "so intensity reads low."
        )
    if uncorrected_g is not None and uncorrected_g >= CALIBRATION_ERROR_G:
        found.append(
            f"At rest the sensor is {uncorrected_g:.2f} g away from 1 g, and its still periods "
            "were not enough to correct it."
        )
    elif gain and 0.5 < gain < 3 and not RIGHT_GAIN[0] < gain < RIGHT_GAIN[1]:
        found.append(
            f"The magnitude of gravity reads about {gain:.1f} g, not 1 g, and there are too few "
            "still periods to correct the sensor's gain. Intensity is out by as much."
        )
    if tremor_hiding_s >= HIDING_S:
        found.append(
            f"For {tremor_hiding_s:,.0f} s the tremor was so large that it could hide walking, "
            "so steps and walking time may read low."
        )
    return tuple(found)
