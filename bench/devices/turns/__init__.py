"""The rule that an electrolyzer and a fuel cell take turns."""
