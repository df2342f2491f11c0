"""The weights of Driesse et al., tables III to V, for a base sensor and a second one.

They hold for signals scaled to zero mean bias at Freiburg, so they are starting values.
"""

_PAIRS = (
    "pyr-si", "pyr-kg3", "pyr-lux", "pyr-gainp", "pyr-gainas",
    "si-kg3", "si-lux", "si-gainp", "si-gainas",
)  # fmt: skip
_TABLES = {
    "cdte-spectra": (
        (-0.032, 1.032), (0.690, 0.311), (0.658, 0.342), (0.741, 0.259), (0.817, 0.184),
        (0.706, 0.294), (0.679, 0.321), (0.743, 0.257), (1.170, -0.170),
    ),
    "cdte-measured": (
        (-0.159, 1.159), (0.648, 0.352), (0.831, 0.170), (0.821, 0.180), (0.940, 0.061),
        (0.732, 0.268), (0.886, 0.115), (0.851, 0.150), (1.039, -0.040),
    ),
    "cis-spectra": (
        (-0.020, 1.020), (1.278, -0.279), (1.281, -0.282), (1.256, -0.256), (0.615, 0.385),
        (1.235, -0.236), (1.237, -0.237), (1.204, -0.205), (0.800, 0.200),
    ),
}  # fmt: skip

WEIGHT_SETS = {
    f"{table}-{pair}": weights
    for table, rows in _TABLES.items()
    for pair, weights in zip(_PAIRS, rows, strict=True)
}
