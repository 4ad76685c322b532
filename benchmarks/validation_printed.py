"""Figures as the papers print them, misprints included. The tests import them too."""

# Freitas et al. (2010). Distances are in thousand km.
FREITAS_TABLE_1 = [2296.14, 1912.68, 1345.96, 1004.08, 669.13, 968.66, 1046.43]
FREITAS_TABLE_1 += [1732.50, 713.79, 1132.67, 356.51, 275.66, 800.08, 546.70]
FREITAS_FIGURES = ["MTTF", "B10", "B50", "R(300)"]
FREITAS_TABLE_2 = {  # each figure's estimate, lower and upper bound
    ("approximate", "weibull"): [
        [1060.9, 803.9, 1400.1], [383.3, 207.9, 706.8], [994.2, 727.4, 1359.1], [0.937, 0.771, 0.984]
    ],
    ("approximate", "lognormal"): [
        [1071.9, 769.0, 1494.0], [426.3, 281.8, 644.9], [902.6, 664.4, 1227.1], [0.970, 0.844, 0.997]
    ],
    ("analytical", "weibull"): [
        [1060.2, 784.3, 1370.4], [383.7, 240.7, 648.4], [994.9, 730.0, 1329.4], [0.937, 0.860, 0.989]
    ],
    ("analytical", "lognormal"): [
        [1071.9, 773.2, 1401.6], [426.3, 287.5, 713.9], [903.0, 657.8, 1228.1], [0.970, 0.889, 1.000]
    ],
    ("two-stage", "weibull"): [
        [1061.8, 785.5, 1374.4], [365.8, 223.3, 627.5], [983.9, 732.5, 1322.9], [0.930, 0.858, 0.983]
    ],
    ("two-stage", "lognormal"): [
        [1109.2, 792.4, 1422.8], [395.3, 264.8, 687.9], [899.9, 648.8, 1217.2], [0.956, 0.876, 0.985]
    ],
}  # fmt: skip
FREITAS_ANALYTICAL_AIC = {"weibull": 97.448, "lognormal": 97.686}
FREITAS_RECIPROCAL_RATE = {
    "weibull": {"shape": 1.976719, "scale": 15.54349},
    "lognormal": {"mu": 2.46192, "sigma": 0.644248},
}
_NOISE = {"sigma_e^2": "invgamma(.01, .01)"}
FREITAS_PRIORS = {
    "weibull": {"shape": "gamma(0.01, 0.01)", "lambda": "gamma(0.01, 0.01)", **_NOISE},
    "lognormal": {
        "reciprocal_rate_mu": "normal(0, 10)",
        "reciprocal_rate_sigma^2": "inverse-gamma(0.02, 0.02)",
        **_NOISE,
    },
}
FREITAS_TABLES_3_AND_4 = {  # each figure's posterior mean and HPD region
    "weibull": [
        [1097, 772.21, 1433.46],
        [382.8, 151.86, 611.34],
        [1011, 679.88, 1349.66],
        [0.92, 0.82, 0.99],
    ],
    "lognormal": [[1147, 741.67, 1647.8], [405.6, 216.15, 584.85], [916.1, 606.56, 1242.41], [0.95, 0.86, 1]],
}
FREITAS_POSTERIOR_SD = {"weibull": [172.13, 118.79, 170.75], "lognormal": [264.13, 94.01, 163.98]}

# Ferreira (2011), by xldeg's names for the parameters.
FERREIRA_TABLE_1 = {
    "intercept": 0.993688,
    "log_slope": -9.491146,
    "side[right]": 0.209818,
    "axle[inner]": 0.100194,
    "side[right]:axle[inner]": -0.490497,
    "sd_log_slope": 0.7128252,
    "sigma_e": 0.05000057,
}
FERREIRA_TABLE_3 = {  # the mixed model's MTTF and B10 with 90% bounds, in thousand km
    ("left", "outer"): [[1306.6, 979.1, 1713.6], [408.6, 307.1, 558.5]],
    ("left", "inner"): [[1186.8, 893.2, 1519.1], [365.8, 284.0, 489.1]],
    ("right", "outer"): [[1056.5, 773.1, 1421.8], [329.4, 249.7, 449.6]],
    ("right", "inner"): [[1573.5, 1195.4, 1960.9], [477.4, 367.2, 664.3]],
}

# The bias-reduction paper, section 5.
LASER_WEIBULL = {"shape": 6.599, "scale": 5482.46}
LASER_AIC = {
    "weibull": -123.68,
    "lognormal": -121.31,
    "gamma": -121.39,
    "inverse-gaussian": -121.17,
    "birnbaum-saunders": -121.16,
}
ALLOY_LOGNORMAL = {
    "approximate": {"mu": -2.124, "sigma": 0.183},
    "iterative": {"mu": -2.102, "sigma": 0.182},
    "bias-reduction": {"mu": -2.103, "sigma": 0.180},
}
# Its Tables 1 and 2 for (m, n) = (10, 20): means of mu, sigma, B5 and B95, and the RMSE of those two.
SIMULATION = {
    "direct": [1.014, 0.258, 1.809, 4.253, 0.165, 0.573],
    "iterative": [1.008, 0.252, 1.815, 4.176, 0.163, 0.476],
    "bias reduction": [1.000, 0.247, 1.815, 4.042, 0.168, 0.453],
}

# Ba Dakhn et al. (2024), Table 6: posterior means of the percentiles, then the DIC.
DAKHN_FRACTIONS = [0.05, 0.2, 0.5, 0.75, 0.9]
DAKHN_TABLE_6 = {
    "log-skew-normal": [14.45, 28.43, 58.33, 104.7, 178.6, 1066.9],
    "loglogistic": [16.62, 31.41, 62.61, 119.6, 257.6, 1085.3],
}
DAKHN_WEAK_PRIOR = [
    14.471,
    28.445,
    58.366,
    104.842,
    179.173,
    0.578,
]  # Table 5: the percentiles, then the shape

# Li and Meeker (2013).
BEARING_CAGE_SHAPES = {"diffuse": "loguniform(0.3, 8)", "informative": "lognormal99(1.5, 3)"}  # priors
DEVICE_A_B1 = [21793, 9962, 47676]
DEVICE_A_BAYES = {"flat": [9902.9, 56223], "normal99(0.5, 0.8)": [11933, 39039]}  # by the prior on ea
ADHESIVE_UPPER_BOUNDS = {104: 0.00039, 208: 0.0020}  # on the fraction failed, by weeks

# ReliaSoft's ReliaWiki.
CRACK_LIVES = [500.62, 475.74, 428.74, 600.81, 452.83]
CRACK_B10 = 392.92
