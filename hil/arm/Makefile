# The example recorder firmware, for Arm's MPS2 board with the AN385 image (a Cortex-M3).
BUILD ?= build
CC := arm-none-eabi-gcc
CFLAGS := -mcpu=cortex-m3 -mthumb -std=c11 -O2 -g -Wall -Wextra -Wshadow -Werror
SOURCES := recorder.c frame.c nmea.c bench.c mps2.c

$(BUILD)/recorder.elf: $(SOURCES) $(wildcard *.h) mps2.ld
	mkdir -p $(BUILD)
	$(CC) $(CFLAGS) -nostartfiles --specs=nano.specs -T mps2.ld -o $@ $(SOURCES)

# QEMU names two ptys: serial0 is the data port, and serial1 the rig port.
.PHONY: run
run: $(BUILD)/recorder.elf
	qemu-system-arm -machine mps2-an385 -display none -monitor none -serial pty -serial pty -kernel $<
