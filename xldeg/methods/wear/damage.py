"""LATER"""

from xldeg.maintenance.fleet import damage  # LATER

Damage = damage.Damage
learn_damage = damage.fit_damage
