"""A MOABB paradigm for the kinds of task that MOABB has none for."""

from typing import Any

from moabb.paradigms import MotorImagery


class AnyTask(MotorImagery):
    """Cut trials at the given events, whatever kind of task the data set says that it is."""

    def is_valid(self, dataset: Any) -> bool:
        """Tell whether the data set has the events."""
        return set(self.events) <= set(dataset.event_id)
