(* A controller for `h2bench serve station`, for the OpenPLC runtime, version 3.
   scan_master.py has the same logic and the same requests. docs/how-to/plc.md says how both were tested,
   and has the two slave devices that the addresses below assume. *)

(* The float32 in two registers, high word first. NaN, which means no forecast, gives a very high number. *)
FUNCTION FLOAT_OF : REAL
  VAR_INPUT
    high_word : UINT;
    low_word : UINT;
  END_VAR
  VAR
    exponent : INT;
    mantissa : REAL;
  END_VAR
  exponent := UINT_TO_INT((high_word / 128) MOD 256);
  mantissa := 1.0 + UINT_TO_REAL(high_word MOD 128) / 128.0 + UINT_TO_REAL(low_word) / 8388608.0;
  IF exponent = 255 THEN
    FLOAT_OF := 1.0E30;
  ELSIF exponent = 0 THEN
    FLOAT_OF := 0.0;
  ELSIF high_word >= 32768 THEN
    FLOAT_OF := -mantissa * EXPT(REAL#2.0, INT_TO_REAL(exponent - 127));
  ELSE
    FLOAT_OF := mantissa * EXPT(REAL#2.0, INT_TO_REAL(exponent - 127));
  END_IF;
END_FUNCTION

PROGRAM station
  VAR
    tank_full AT %IX100.1 : BOOL;
    tank_high AT %IW105 : UINT;
    tank_low AT %IW106 : UINT;
    plc_state AT %IW109 : UINT;
    price_high AT %IW110 : UINT;
    price_low AT %IW111 : UINT;
    run AT %QX100.0 : BOOL;
    setpoint AT %QW100 : UINT; (* in 0.01 kW *)
  END_VAR
  VAR
    tank_kwh : REAL;
    wanted_kwh : REAL;
    price_was_read : BOOL;
  END_VAR

  (* Every input is 0 until the master has read it, which would look like an empty tank and free power. *)
  price_was_read := price_was_read OR price_high <> 0;
  tank_kwh := (UINT_TO_REAL(tank_high) * 65536.0 + UINT_TO_REAL(tank_low)) / 10.0;
  IF price_was_read AND FLOAT_OF(price_high, price_low) < 80.0 THEN
    wanted_kwh := 300.0;
  ELSE
    wanted_kwh := 200.0;
  END_IF;

  run := TRUE;
  (* The state comes in one request with the tank's content. It is 0 before that, and while the electrolyzer is off. *)
  IF plc_state = 0 OR tank_full OR tank_kwh > wanted_kwh + 30.0 THEN
    setpoint := 0;
  ELSIF tank_kwh < wanted_kwh THEN
    setpoint := 10000;
  END_IF;
END_PROGRAM

CONFIGURATION Config0
  RESOURCE Res0 ON PLC
    TASK scan(INTERVAL := T#100ms, PRIORITY := 0);
    PROGRAM instance0 WITH scan : station;
  END_RESOURCE
END_CONFIGURATION
