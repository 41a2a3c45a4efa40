"""A small electrolyzer with compressors, which stands in a room and is behind its PLC."""
