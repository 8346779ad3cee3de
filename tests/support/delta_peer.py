"""A Delta MS300's registers on pymodbus: a Modbus stack that we did not write.

Usage: delta_peer.py tcp PORT | rtu DEVICE. It prints every write as ADDRESS=VALUE, in hex.
"""
import asyncio
import sys
import time

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer

RAMP_COUNTS_S = 4000


class Delta(ModbusSequentialDataBlock):
    def __init__(self):
        super().__init__(0, [0] * 0x2120)
        self.run = False
        self.frequency = 0.0
        self.time = time.monotonic()

    def setValues(self, address, values):
        self.advance()
        super().setValues(address, values)
        print(f"{address:x}={values[0]:x}", flush=True)
        if address == 0x2000 and values[0] & 3:
            self.run = values[0] & 3 == 2

    def getValues(self, address, count=1):
        self.advance()
        state = 3 if self.run else 1 if self.frequency else 0
        current = 820 if self.frequency else 0
        monitors = [0, 0x0500 | state, self.values[0x2001], round(self.frequency), current, 5401]
        self.values[0x2100:0x2106] = monitors
        self.values[0x211F] = 0x0200
        return super().getValues(address, count)

    def advance(self):
        before, self.time = self.time, time.monotonic()
        reach = (self.time - before) * RAMP_COUNTS_S
        goal = self.values[0x2001] if self.run else 0
        self.frequency = min(max(goal, self.frequency - reach), self.frequency + reach)


async def serve(kind, place):
    units = {5: ModbusSlaveContext(hr=Delta(), zero_mode=True)}
    context = ModbusServerContext(slaves=units, single=False)
    if kind == "tcp":
        await ModbusTcpServer(context, address=("127.0.0.1", int(place))).serve_forever()
    else:
        server = ModbusSerialServer(context, ModbusRtuFramer, port=place, baudrate=19200)
        await server.start()
        await asyncio.Event().wait()


asyncio.run(serve(*sys.argv[1:]))
