"""The equations of ASTM E1877 and IEC TS 60216-7-1."""
