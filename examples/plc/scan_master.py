"""station.st in Python: a master that moves its whole input and output image in every scan, as a PLC does.

h2bench run station --controller-cmd 'python examples/plc/scan_master.py'
h2bench run station --controller-cmd 'python examples/plc/scan_master.py' --rtu pty --set duration=30min
"""

import os
import struct

from pymodbus.client import ModbusSerialClient, ModbusTcpClient

FORECASTS = 246
CLOCK = 247
SCAN_S = 30

master: ModbusSerialClient | ModbusTcpClient
if "H2BENCH_RTU" in os.environ:
    master = ModbusSerialClient(os.environ["H2BENCH_RTU"], timeout=30, retries=0)
    electrolyzer = 1
else:
    host, _, port = os.environ["H2BENCH_MODBUS"].rpartition(":")
    master = ModbusTcpClient(host, port=int(port), timeout=30, retries=0)
    electrolyzer = 255

coils = [False] * 8  # the output image is all zero until the program has run once
outputs = [0] * 5
price_was_read = False
with master:
    while not master.read_input_registers(4, device_id=CLOCK).registers[0]:
        flags = master.read_discrete_inputs(0, count=8, device_id=electrolyzer).bits
        master.write_coils(0, coils, device_id=electrolyzer)
        inputs = master.read_input_registers(0, count=10, device_id=electrolyzer).registers
        master.write_registers(0, outputs, device_id=electrolyzer)
        price_words = master.read_input_registers(0, count=2, device_id=FORECASTS).registers

        tank_full = flags[1]
        tank_kwh = (inputs[5] << 16 | inputs[6]) / 10
        plc_state = inputs[9]  # 0 until the first reading, and while the electrolyzer is off
        price_was_read = price_was_read or price_words[0] != 0
        (price_eur_per_mwh,) = struct.unpack(">f", struct.pack(">HH", *price_words))
        wanted_kwh = 300 if price_was_read and price_eur_per_mwh < 80 else 200
        coils[0] = True
        if plc_state == 0 or tank_full or tank_kwh > wanted_kwh + 30:
            outputs[0] = 0
        elif tank_kwh < wanted_kwh:
            outputs[0] = 10000

        # A real PLC has no part in this: it runs under `h2bench serve`, on the wall clock.
        target_s = (inputs[0] << 16 | inputs[1]) + SCAN_S
        master.write_registers(0, list(divmod(target_s, 1 << 16)), device_id=CLOCK)
