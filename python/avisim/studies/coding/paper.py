"""The effects in Bjoring & Meliza (2019), from which our tests take their sizes and margins.

The paper prints t and F values. The means behind them are from the authors' results for each cell.
"""

from scipy import stats

from avisim.support.checks import SIGNIFICANCE

N_RFS = 60
# Phasic less tonic. The rate is a share of the tonic cells' mean, since its unit is in doubt.
EFFECTS = {
    "noise_entropy": -0.476,
    "total_entropy": -0.240,
    "mi": 0.236,
    "selectivity": 0.131,
    "efficiency": 0.137,
    "relative_rate": -0.207,
}
T_VALUES = {"noise_entropy": 18.10, "total_entropy": 4.70, "mi": 7.40, "selectivity": 7.18}
# Figure 3D: how selectivity rises with Ωt, per Hz, in tonic cells, and how much faster in phasic.
TONIC_SLOPE = 0.00218
OMEGA_T_INTERACTION = 0.00629
# Figure 3E, per cycle/kHz.
OMEGA_F_INTERACTION = 0.00211
OMEGA_T_SD_HZ = 17.7
OMEGA_F_SD_PER_KHZ = 0.485
# Figure 7C: the cells above the median in both selectivity and efficiency, which are all phasic.
N_SELECTIVE_AND_EFFICIENT = 35
HIGHEST_G_KLT = 50


def least_effect(metric: str) -> float:
    """The least difference between the two kinds of cell that the paper's test would call real."""
    return abs(EFFECTS[metric]) / T_VALUES[metric] * stats.t.isf(SIGNIFICANCE / 2, N_RFS - 1)
