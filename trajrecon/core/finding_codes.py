"""The code of each kind of finding, and what it means. docs/findings.md is written from these tables.

A code that has been released keeps its name and its severity.
"""

INCONSISTENCIES = {
    "clock_far_off": "Estimated noise has taken up an error of over 0.1 s in a sensor's clock",
    "noise_implausible": "The estimated noise is so far above the stated that it stands for a blunder",
    "large_residuals": "A channel's residuals are larger than its stated noise allows",
    "large_innovations": "The filter misses a channel by more than it expects",
    "many_rejected": "Editing rejected over 5 % of a channel",
    "unconfirmed_end": "A channel's last points were all rejected, and no other sensor saw the end of the flight",
    "sigmas_too_small": "Withheld data are missed by more than the sigmas allow. Only `validate` finds it",
    "far_from_prior": "A first state or a parameter lies over four sigmas from its prior",
    "range_exceeded": "An IMU went beyond its range, and what it lost can be neither restored nor put in the sigmas",
    "filters_disagree": "The forward and backward filters of the Fraser-Potter smoother disagree",
    "misfit_explained": "Stands for the other inconsistencies, where a warning names their cause",
}
"""Any of these makes `consistent` false."""

OF_FILES = {
    "uncoded": "A warning from a `preprocess.h5` of release 1.0.0, which stored no codes",
    "file_damaged": "A file is cut short or damaged, or its logger lost data",
    "data_skipped": "Some lines, levels or records of a file cannot be used, and are skipped",
    "rows_out_of_order": "The time goes backwards, and the rows are sorted",
    "repeated_times": "Rows that share a time are dropped or merged",
    "clock_mended": "A counter wrapped, fractions lost zeros, or rows were stamped in batches. The times are restored",
    "batches_thinned": "A `repeated` step keeps one row of each batch of samples that share a time tag",
    "clock_set": "A clock was set during the flight, as its own values or the other sensors show",
    "pause_or_step": "Time tags jump, and the values cannot tell a pause of the logger from a clock that was set",
    "column_unread": "A column that may be wanted is not read, or has no values",
    "where_unmatched": "A value under `where` matches no row, or nearly matches rows that are left out",
    "unit_in_doubt": "A column's unit, decimal mark or height datum may not be the one that it is read in",
    "time_in_doubt": "The times may have another format, scale or date than they are read with",
    "convention_assumed": "A file leaves something open or calls for a correction, and this is how it was read",
    "degrees_and_minutes": "Coordinates that are stated as degrees are in degrees and minutes, and are so read",
    "local_coordinates": "A file's positions are measured from an origin that is not stated, and are not read",
    "height_wraps": "Heights overflow their logger's integer, and are unwrapped",
    "low_precision": "Times or positions are stored with too few digits",
    "reader_warning": "A plug-in that reads logs has a warning of its own, or could not be asked",
}
OF_SIGNALS = {
    "imu_gap": "An IMU's record has gaps, which are bridged with added noise",
    "dropout": "Every channel of an IMU is zero or frozen, as when its signal is lost",
    "held_values": "Values are held between updates, or frozen, and are not fresh measurements",
    "saturation": "A channel stays at the end of its range",
    "overflow": "An IMU's values wrap from one end of their range to the other, and are unwrapped",
    "spike": "A value of an IMU leaps far from its neighbours and straight back",
    "correlated_noise": "The errors of successive values are not independent, which bears on the noise to state",
    "motion_removed": "Smoothing took real motion out of an IMU's record",
    "step_without_effect": "A conditioning step left values as they were",
    "recordings_disagree": "Spliced recordings differ by more than their noise where they overlap",
}
OF_MISSIONS = {
    "unused_key": "A key is stated, and the data, the command or a switch leave it with nothing to do",
    "empty_window": "A window holds no row of the data",
    "missing_channel": "Noise is stated for a channel that the data lack",
    "field_in_doubt": "A magnetometer's `field` is not of the Earth's size, or the date is beyond IGRF's years",
    "orientation_overridden": "A stated `rate` or `ut1_minus_utc` replaces what the IERS measured",
    "orientation_unmeasured": "The flight is outside the tables of the Earth's pole and UT1, or in their predictions",
    "coefficients_in_doubt": "A drag coefficient is larger than any body's",
    "probe_out_of_flow": "An air sensor's rows are used while the vehicle is at rest, or the flow is far off its nose",
    "crosswind_unseen": "The wind across the path is so poorly known that its sigma along the path is too small",
    "air_taken_as_exact": "A sensor or a coefficient has no error for the day's wind, pressure or temperature",
    "thrust_taken_as_exact": "Thrust is stated with no error, so the sigmas of drag in a burn are too small",
    "approximate_processing": "The chosen processing is not exact where there is process noise",
    "smoother_replaced": "A considered parameter needs the fixed-interval smoother, which was used",
    "shared_readout": "One readout of a platform enters several updates as if they were independent",
    "counted_twice": "A radar's reference may hold data that the mission uses too",
    "target_unseen": "A scheduled sensor never sees its target",
    "plan_strays": "The planned flight is far from the one that a sensor recorded",
}
OF_FLIGHTS = {
    "wrong_unit": "The data fit far better in another unit",
    "wrong_axes": "The data fit far better with axes swapped or reversed",
    "wrong_quantity": "An IMU's columns hold another quantity than their names say",
    "clock_offset": "The data fit far better with one clock moved",
    "wrong_site": "The data fit far better with a tracker's `site` moved",
    "range_ambiguous": "Ranges have a modulus, and the start is too loose to tell which multiple of it they lack",
    "misplaced": "A sensor's first fixes are out of reach of the start",
    "no_lock": "Some rows were logged without a fix, and are left out",
    "aid_left_out": "An aiding IMU has no data for part of the flight",
    "heading_unknown": "A flight fits several headings, or several rolls on its rail",
    "underground": "The trajectory goes far below the ground",
    "negative_drag": "The air seems to push a vehicle forwards, so its thrust is not as stated. Those rows are blank",
    "air_not_found": "In part of its window a vehicle's drag cannot give the air, which is blank there",
    "air_in_doubt": "Air from drag is far from the usual, or was found in a climb",
    "not_converged": "The iteration stopped before it converged",
}
OF_NOISE = {
    "correlated_errors": "Residuals are so correlated in time that the sigmas are too small",
    "noise_burst": "Noise was larger for a few seconds. The message says whether those data were weighted down",
    "noise_far_above_stated": "The estimated noise is so far above the stated that it may hide a blunder",
    "slow_error_unstated": "The estimated noise is far below the stated, and no bias stands for the rest",
    "noise_unsettled": "The estimate of the noise did not settle",
}
WARNINGS = OF_FILES | OF_SIGNALS | OF_MISSIONS | OF_FLIGHTS | OF_NOISE

NOTES = {
    "small_residuals": "Residuals are smaller than the stated noise",
    "imus_alike": "IMUs agree better than their noise allows",
    "correlated_residuals": "Residuals are correlated in time",
    "correlated_error_added": "A Gauss-Markov error was added to a sensor whose residuals were correlated in time",
    "noise_bounded": "The data bound a noise only from above, and it is taken at that bound",
    "noise_as_stated": "A noise could not be estimated, and stays as stated",
    "withheld_missed": "Withheld points are missed by far more than predicted",
    "one_sided_innovations": "The filter keeps missing to one side",
    "unfitted_errors": "Errors that are not estimated show in the residuals",
    "rejected_run": "Points in a row were rejected",
    "sigmas_too_large": "`validate` misses withheld data by far less than the sigmas allow",
    "few_stretches": "A sensor has so few stretches to withhold that `validate` can show only a gross fault",
    "not_validated": "`validate` cannot withhold a sensor's data",
    "check_only": "How well a check-only sensor agrees",
    "unchecked": "No measurement was used",
    "large_attitude_sigma": "An attitude is so uncertain that linear sigmas can be too small",
    "air_assumed": "Part of the air is the standard's, or is taken as exact",
    "airframe_taken_as_exact": "A vehicle's mass or inertia has no error, so its coefficients' sigmas leave that out",
    "coefficients_left_out": "Some aerodynamic coefficients need a thrust, an inertia or a length that is not stated",
    "soundings_disagree": "Soundings differ by more than their stated sigma",
    "beyond_soundings": "A vehicle flies above or below the soundings",
    "no_targeting_solution": "Targeting found no solution for a manoeuvre",
    "outside_specification": "A parameter is probably outside its specification",
    "weak_scale": "The data hardly show a parameter that scales the flight, and process noise was kept from moving it",
    "inseparable": "The data tell only of a combination of two parameters",
}

SEVERITY = {
    **dict.fromkeys(INCONSISTENCIES, "inconsistency"),
    **dict.fromkeys(WARNINGS, "warning"),
    **dict.fromkeys(NOTES, "note"),
}

GUESSES = {"wrong_unit", "wrong_axes", "wrong_quantity", "misplaced"}
"""Causes that a quick look suggests. They give way to any other cause, and to one that a trial has proven."""
CAUSES = GUESSES | {
    "batches_thinned",
    "range_exceeded",
}
"""Faults that spoil a solution. Beside one of these, the `SYMPTOMS` are left out."""
SYMPTOMS = {
    *INCONSISTENCIES,
    *OF_NOISE,
    *("clock_offset", "heading_unknown", "underground", "beyond_soundings", "large_attitude_sigma"),
    *("negative_drag", "air_not_found", "air_in_doubt"),
    *("small_residuals", "correlated_residuals", "correlated_error_added", "withheld_missed", "rejected_run"),
    *("one_sided_innovations", "unfitted_errors", "outside_specification", "weak_scale", "pause_or_step"),
} - CAUSES
"""What a solution shows when it is spoilt, whatever has spoilt it."""
