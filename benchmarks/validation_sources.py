"""The validation page's last part: where each data set can be had."""

SOURCES = """\
## Where the data is

Public data is not kept in this repository. Tests and benchmarks read it from `../shared/data/NAME.csv`, and
skip where it is absent. To make those files, take each table from its source, with a row for each reading or
life and the columns named as here. SMRD is the R package of Meeker and Escobar's (1998) data, at
github.com/Auburngrads/SMRD.

| NAME | Columns | Source |
| --- | --- | --- |
{rows}

`wheels_14_simulated` and `wheels_110_simulated` are **simulated**, and are in `workbook_templates`.
`as_found/led_output_cp1252` is the LED table as that source keeps it, and `as_found/tool_wear` is the
QIT-CEMC milling data. `benchmarks/reference.json` holds what R's survival, nlme and JAGS gave on them."""
_TABLES = (
    ("gaas_laser", "unit, hours, current_increase_pct", "SMRD, `gaaslaser`"),
    ("alloy_a_crack", "unit, megacycles, crack_in", "Hudak et al. (1978); SMRD, `alloya`"),
    ("bearing_cage", "hours, failed, count", "Abernethy et al. (1983); SMRD, `bearingcage`"),
    ("device_a_alt", "hours, failed, count, temp_c", "Hooper and Amster (1990); SMRD, `devicea`"),
    (
        "device_b_simulated",
        "unit, temp_c, hours, power_change_db",
        "SMRD, `deviceb`; **simulated** by Meeker and Escobar",
    ),
    (
        "carbon_film_resistor",
        "unit, temp_c, hours, resistance_increase_pct",
        "Shiomi and Yanagisawa (1979); SMRD, `resistor`",
    ),
    ("insulation_breakdown", "temp_c, weeks, breakdown_kv", "Meeker and Escobar (1998); SMRD"),
    ("shock_absorber", "km, failed, count, mode", "O'Connor (1985); SMRD, `shockabsorber`"),
    ("turbine_wheel_interval", "lower_hours, upper_hours, count", "Nelson (1982); SMRD, `turbine`"),
    ("adhesive_bond_b", "temp_c, weeks, strength_n", "Escobar et al. (2003); R package ADDT"),
    ("cmapss_rul_fd001", "unit, rul_cycles", "NASA's C-MAPSS **simulation**, set FD001 (Saxena et al. 2008)"),
    (
        "led_temp_current",
        "unit, temp_c, current_ma, hours, relative_output",
        "Modarres et al., a textbook example; R package RMT",
    ),
    (
        "reliawiki_crack",
        "kcycles, A, B, C, D, E",
        "ReliaSoft's ReliaWiki, the crack example of degradation analysis",
    ),
    ("cylinder_liner_wear", "unit, years, wear_mm", "Giorgio, Guida and Pulcini; R package BCA1SG"),
    ("battery_nasa", "unit, cycle, capacity_loss_ah", "NASA Ames; R package sdp"),
    ("nist_coating", "unit, group, days, damage", "Hong et al.; R package SPREDA"),
)


def sources() -> str:
    return SOURCES.format(
        rows="\n".join(f"| `{name}` | {columns} | {source} |" for name, columns, source in _TABLES)
    )
