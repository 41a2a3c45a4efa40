"""The emulators as their Modbus units see them: what each shows, and what it does with a write."""
