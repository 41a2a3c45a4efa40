// A controller with a timer of 30 s. It prints its date beside the plant's time.
const [host, port] = process.env.H2BENCH_MODBUS.split(":");
const plc = require("net").connect({ host, port, noDelay: true });
const READ_TIME = Buffer.from([0, 1, 0, 0, 0, 6, 247, 4, 0, 0, 0, 2]);
const SET_POWER = Buffer.from([0, 2, 0, 0, 0, 6, 1, 6, 0, 0, 0x1f, 0x40]);
let from;

function scan() {
  from = Date.now() / 1000;
  plc.write(READ_TIME);
}

plc.on("data", (reply) => {
  if (reply[1] !== READ_TIME[1]) return;
  const now = new Date();
  const local = now.toTimeString().slice(0, 5);
  console.log(JSON.stringify({ kind: "clock", plant_s: reply.readUInt32BE(9), from, to: now / 1000, local }));
  plc.write(SET_POWER);
});
scan();
setInterval(scan, 30_000);
