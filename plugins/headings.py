"""The headings that all readers know, so that one file's names work in another."""

TIMES = ("timestamp", "datetime", "clock_time", "unix_time", "ts", "t")
USERS = ("user_id", "client_id", "device_id", "user", "client", "device", "uid")
ADDRESSES = ("client_ip", "ip")
