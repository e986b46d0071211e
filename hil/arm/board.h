/* The line between the recorder's logic and its hardware. To port the recorder, implement the
 * board_ functions and call the recorder_ functions, never one from inside another.
 * Times are nanoseconds by the board's own clock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PROTOCOL_VERSION 1
#define SECOND INT64_C(1000000000)
#define NO_ALARM INT64_C(-1)

/* The structures in this program are laid out as on the wire, which is little-endian. */
#define WIRE __attribute__((packed))
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "needs a little-endian processor");

typedef struct WIRE {
    uint8_t version;
    uint32_t serial;
    char model[16];
    uint8_t channels, gain_steps, most_windows, features;
    uint32_t memory_bytes;
    uint16_t rates[4];
} Identity;

enum { TAPE = 1, TRIGGER = 2 };
enum { MOST_CHANNELS = 3 };

extern Identity board_identity;
extern uint8_t board_memory[]; /* kept through a loss of power if it is a TAPE */

int64_t board_clock(void);
void board_set_clock(int64_t time);
void board_set_alarm(int64_t time);
void board_send(uint8_t byte);
void board_set_leds(uint8_t lit);
uint16_t board_battery_reading(void); /* 10 mV for each count */
bool board_battery_low(void);
bool board_tape_jammed(void);

/* Call recorder_sample() at start + k / rate for each k below count, then recorder_captured().
 * While the tape is jammed, the samples may be left out. */
void board_capture(int64_t start, uint16_t rate, uint32_t count, bool pulse);
void board_stop_capture(void);
/* Convert the sample now held, after this many doublings of gain: -2048 to 2047. */
int board_convert(unsigned channel, unsigned gain);

void recorder_power_on(void);
void recorder_byte(uint8_t byte);
void recorder_alarm(void);
void recorder_sample(void);
void recorder_captured(void);
void recorder_button(void);
void recorder_pulse(void);
void recorder_time_code(uint8_t byte);
