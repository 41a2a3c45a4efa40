"""The heated building behind Modbus: a room, radiators, a small electrolyzer, compressors and a pressure tank."""
