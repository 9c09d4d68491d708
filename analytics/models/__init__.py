from analytics.models.baselines import BaselineStart
from analytics.models.days import Day, DeviceDay, Walk, Window
from analytics.models.walk_tests import WalkTest, WalkTestRecording

__all__ = ["BaselineStart", "Day", "DeviceDay", "Walk", "WalkTest", "WalkTestRecording", "Window"]
