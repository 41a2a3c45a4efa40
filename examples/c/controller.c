/* Nominal power while the tank is low, with libmodbus and nothing of h2bench. It reconnects, and works on any clock.
 *
 *   cc controller.c -lmodbus -o controller
 *   h2bench test smoke --controller-cmd ./controller
 */
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { PLC = 1, CLOCK = 247, PERIOD_S = 60, SETPOINT = 0, TANK = 5, TARGET = 0, FINISHED = 4 };

static modbus_t *attach(int unit, int timeout_s) {
    char host[64];
    int port;
    const char *endpoint = getenv("H2BENCH_MODBUS");
    if (!endpoint || sscanf(endpoint, "%63[^:]:%d", host, &port) != 2) {
        fputs("H2BENCH_MODBUS must be host:port\n", stderr);
        exit(2);
    }
    modbus_t *link = modbus_new_tcp(host, port);
    modbus_set_slave(link, unit);
    modbus_set_response_timeout(link, timeout_s, 0);
    modbus_connect(link);
    return link;
}

static uint32_t joined(const uint16_t *words) { return (uint32_t)words[0] << 16 | words[1]; }

static int control(modbus_t *plc) {
    uint16_t tank[2];
    if (modbus_read_input_registers(plc, TANK, 2, tank) < 0) return -1;
    double tank_kwh = joined(tank) / 10.0;
    return modbus_write_register(plc, SETPOINT, tank_kwh < 200 ? 100 * 100 : 0); /* in 0.01 kW */
}

int main(void) {
    modbus_t *plc = attach(PLC, 1), *clock = attach(CLOCK, 600);
    uint16_t status[5];
    uint32_t next_s = 0;
    while (modbus_read_input_registers(clock, 0, 5, status) > 0) {
        if (status[FINISHED]) return 0;
        if (joined(status) < next_s) { /* only on the wall clock */
            usleep(5000);
            continue;
        }
        next_s = joined(status) + PERIOD_S;
        if (control(plc) < 0) {
            modbus_close(plc);
            modbus_connect(plc);
            next_s = joined(status) + PERIOD_S / 6;
        }
        uint16_t target[2] = {next_s >> 16, next_s & 0xFFFF};
        modbus_write_registers(clock, TARGET, 2, target);
    }
    fputs("lost the bench\n", stderr);
    return 1;
}
