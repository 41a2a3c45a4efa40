"""Constants of nature and of hydrogen. An amount of hydrogen counts by its lower heating value (LHV)."""

FARADAY_C_PER_MOL = 96485.33
GAS_J_PER_MOL_K = 8.314463
ZERO_C_K = 273.15

LHV_KWH_PER_KG = 33.33
LHV_KWH_PER_NM3 = 3.0  # the same, at the usual 0.09 kg for each normal cubic metre
HYDROGEN_KG_PER_MOL = 2.016e-3
J_PER_KWH = 3.6e6
LHV_J_PER_MOL = LHV_KWH_PER_KG * J_PER_KWH * HYDROGEN_KG_PER_MOL
HHV_J_PER_MOL = 285830.0
THERMONEUTRAL_V = HHV_J_PER_MOL / (2 * FARADAY_C_PER_MOL)
