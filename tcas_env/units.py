"""Conversions into the model's units: feet, seconds and radians."""

import math

FT_PER_M = 1 / 0.3048
FT_PER_NM = 1852 * FT_PER_M
FPS_PER_KT = FT_PER_NM / 3600
FPS_PER_FPM = 1 / 60
RAD_PER_DEG = math.pi / 180
G_FPS2 = 9.80665 * FT_PER_M
