# The example recorder firmware, for Arm's MPS2 board with the AN385 image (a Cortex-M3).
CC := arm-none-eabi-gcc
CFLAGS := -mcpu=cortex-m3 -mthumb -std=c11 -O2 -g -Wall -Wextra -Wshadow -Werror
SOURCES := recorder.c frame.c nmea.c trigger.c bench.c mps2.c

build/recorder.elf: $(SOURCES) $(wildcard *.h) mps2.ld
	mkdir -p build
	$(CC) $(CFLAGS) -nostartfiles --specs=nano.specs -T mps2.ld -o $@ $(SOURCES)

# QEMU names two ptys, labelled data and rig. A multiplexer gives each UART a buffer, which makes
# input three times as fast; -echr 256 takes its escape character out of the range of a byte.
.PHONY: run debug
run: build/recorder.elf
	qemu-system-arm -machine mps2-an385 -display none -monitor none -echr 256 $(GDB_STUB) \
		-chardev pty,id=data,mux=on -serial chardev:data \
		-chardev pty,id=rig,mux=on -serial chardev:rig -kernel $<

# The same, with a stub for gdb that only this computer can reach.
GDB_PORT := 1234
debug: GDB_STUB = -gdb tcp:127.0.0.1:$(GDB_PORT)
debug: run
