from xldeg.data.measures import with_survey_baselines  # LATER

__all__ = ["with_survey_baselines"]
