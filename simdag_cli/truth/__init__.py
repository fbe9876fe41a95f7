"""True values under the model: estimands, effects and calibration."""
