"""The discrete-event kernel: clock, modules, messages, timers, signals and random streams."""
