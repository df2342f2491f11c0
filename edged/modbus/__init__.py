"""Reading devices over Modbus TCP, RTU and RTU over TCP. Nothing here can write to one."""
