"""The needs that models once stated, kept so that a past symptom keeps its causes."""

from faultwatch_models.causes.dependencies import Past


class PastNeeds:
    def __init__(self) -> None:
        self.versions: Past = {}
        """It is replaced and never changed."""
