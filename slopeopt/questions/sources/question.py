"""Posing ``[sources]``: the design that suits the way the sites will be combined."""

from typing import Any

from slopeopt.questions.base import Question
from slopeopt.questions.sources.pooled import PooledSourcesDesign
from slopeopt.questions.sources.separate import SeparateSourcesDesign
from slopeopt.questions.sources.settings import SourcesSettings
from slopeopt.study.study import Study


class SourcesQuestion:
    name = PooledSourcesDesign.name
    settings_type = SourcesSettings

    @staticmethod
    def pose(study: Study | None, settings: SourcesSettings) -> Question[Any]:
        return (PooledSourcesDesign if settings.combine == "pooled" else SeparateSourcesDesign).pose(study, settings)
