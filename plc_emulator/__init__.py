"""All that is behind Modbus: an emulated SILYZER 100, its register map, the server and a typed client."""
