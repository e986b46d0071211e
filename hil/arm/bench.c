/* A board with no analog hardware. Left alone, it runs in real time and records a test ramp.
 * Once the rig powers it on, its time, battery, button, time code and input all come from there. */
#include <string.h>

#include "board.h"
#include "frame.h"
#include "mcu.h"

#define MEMORY_BYTES (2 * 1024 * 1024)

enum { MOST_STEPS = 12, LONGEST_MESSAGE = 1024 };
enum { POWER_ON = 64, POWER_OFF, BYTES, ALARM, BUTTON, PULSE, TIME_CODE, CONVERTER, SAMPLES,
       CAPTURED, SPOIL };
enum { BATTERY_LOW = 1, TAPE_JAMMED = 2 };
enum { SET_CLOCK = 1, SET_ALARM = 2, STOP_CAPTURE = 4, CAPTURE = 8, WITH_PULSE = 16 };

Identity board_identity = {
    PROTOCOL_VERSION, 9001, "cortex-m3", 1, 11, 64, TRIGGER, MEMORY_BYTES, {120, 60}};
uint8_t board_memory[MEMORY_BYTES];

static struct WIRE {
    int64_t clock;
    uint16_t battery;
    uint8_t warnings;
} conditions = {0, 1200, 0};

/* What the recorder has asked of the board: the rig's report, and the free-running board's work. */
static struct WIRE {
    uint32_t sent;
    uint8_t leds, actions;
    int64_t clock, alarm, start;
    uint32_t count;
    uint16_t rate;
} asked = {.alarm = NO_ALARM};

static struct { int64_t gain, offset; } steps[MOST_CHANNELS * MOST_STEPS];
static int32_t inputs[MOST_CHANNELS];
static bool on_rig, capturing;
static int64_t clock_offset;
static uint32_t samples_taken;

int64_t board_clock(void)
{
    return on_rig ? conditions.clock : mcu_nanoseconds() + clock_offset;
}

void board_set_clock(int64_t time)
{
    clock_offset = time - mcu_nanoseconds();
    conditions.clock = asked.clock = time;
    asked.actions |= SET_CLOCK;
}

void board_set_alarm(int64_t time)
{
    asked.alarm = time;
    asked.actions |= SET_ALARM;
}

void board_send(uint8_t byte)
{
    mcu_send(DATA_PORT, byte);
    asked.sent++;
}

void board_set_leds(uint8_t lit)
{
    mcu_set_leds(asked.leds = lit);
}

uint16_t board_battery_reading(void)
{
    return conditions.battery;
}

bool board_battery_low(void)
{
    return conditions.warnings & BATTERY_LOW;
}

bool board_tape_jammed(void)
{
    return conditions.warnings & TAPE_JAMMED;
}

void board_capture(int64_t start, uint16_t rate, uint32_t count, bool pulse)
{
    asked.start = start;
    asked.rate = rate;
    asked.count = count;
    asked.actions |= CAPTURE | (pulse ? WITH_PULSE : 0);
    capturing = true;
    samples_taken = 0;
}

void board_stop_capture(void)
{
    asked.actions |= STOP_CAPTURE;
    capturing = false;
}

int board_convert(unsigned channel, unsigned gain)
{
    unsigned step = channel * board_identity.gain_steps + gain;
    int64_t reading = (inputs[channel] * steps[step].gain + steps[step].offset) >> 32;
    return reading < -2048 ? -2048 : reading > 2047 ? 2047 : reading;
}

/* On the rig */

static void power_on(const uint8_t *data)
{
    bool is_new_unit = data[sizeof board_identity];
    on_rig = true;
    memcpy(&board_identity, data, sizeof board_identity);
    board_identity.version = PROTOCOL_VERSION;
    board_identity.features &= TAPE | TRIGGER;
    if (board_identity.channels > MOST_CHANNELS)
        board_identity.channels = MOST_CHANNELS;
    if (board_identity.memory_bytes > MEMORY_BYTES)
        board_identity.memory_bytes = MEMORY_BYTES;
    if (is_new_unit && board_identity.features & TAPE)
        memset(board_memory, 0xFF, board_identity.memory_bytes);
    while (mcu_receive(DATA_PORT) >= 0)
        continue;
    recorder_power_on();
}

static void take_bytes(unsigned count)
{
    for (int64_t deadline = mcu_nanoseconds() + 5 * SECOND; count;) {
        int byte = mcu_receive(DATA_PORT);
        if (byte >= 0) {
            recorder_byte(byte);
            count--;
        } else if (mcu_nanoseconds() > deadline) {
            return;
        } else {
            mcu_idle();
        }
    }
}

static void take_samples(unsigned width, const uint8_t *data, const uint8_t *end)
{
    for (unsigned channel = 0; width >= 1 && width <= 4 && data + width <= end; data += width) {
        int32_t input = data[width - 1] & 0x80 ? -1 : 0;
        memcpy(&input, data, width);
        inputs[channel++] = input;
        if (channel == board_identity.channels) {
            recorder_sample();
            channel = 0;
        }
    }
}

static void spoil(const uint8_t *data)
{
    struct WIRE { uint32_t address, length; uint8_t blanked, flipped; } harm;
    memcpy(&harm, data, sizeof harm);
    for (uint32_t at = harm.address; harm.length-- && at < MEMORY_BYTES; at++)
        board_memory[at] = (board_memory[at] | harm.blanked) ^ harm.flipped;
}

static void send_to_rig(uint8_t byte)
{
    mcu_send(RIG_PORT, byte);
}

static void take_message(const Frame *frame)
{
    if (frame->length < sizeof conditions || (!on_rig && frame->type != POWER_ON))
        return;
    const uint8_t *data = frame->payload + sizeof conditions;
    unsigned length = frame->length - sizeof conditions;
    memcpy(&conditions, frame->payload, sizeof conditions);
    asked.sent = asked.actions = 0;
    switch (frame->type) {
    case POWER_ON: power_on(data); break;
    case POWER_OFF: board_set_leds(0); break;
    case BYTES: take_bytes(data[0] | data[1] << 8); break;
    case ALARM: recorder_alarm(); break;
    case BUTTON: recorder_button(); break;
    case PULSE: recorder_pulse(); break;
    case TIME_CODE: while (length--) recorder_time_code(*data++); break;
    case CONVERTER: memcpy(steps, data, length < sizeof steps ? length : sizeof steps); break;
    case SAMPLES: take_samples(data[0], data + 1, data + length); break;
    case CAPTURED: recorder_captured(); break;
    case SPOIL: spoil(data); break;
    default: return;
    }
    send_reply(send_to_rig, frame, &asked, sizeof asked, NULL, 0);
}

/* Left alone */

static void run_free(void)
{
    if (asked.alarm != NO_ALARM && board_clock() >= asked.alarm) {
        asked.alarm = NO_ALARM;
        recorder_alarm();
    }
    while (capturing && board_clock() >= asked.start + samples_taken * SECOND / asked.rate) {
        if (samples_taken == asked.count) {
            capturing = false;
            recorder_captured();
        } else {
            inputs[0] = 16 * (samples_taken++ % 1000);
            recorder_sample();
        }
    }
}

int main(void)
{
    static uint8_t message[LONGEST_MESSAGE + OVERHEAD];
    Deframer rig = {message, sizeof message, 0};
    for (unsigned gain = 0; gain < board_identity.gain_steps; gain++) {
        steps[gain].gain = INT64_C(1) << (28 + gain - (board_identity.gain_steps - 1));
        steps[gain].offset = INT64_C(1) << 31;
    }
    mcu_start();
    recorder_power_on();
    for (;;) {
        int byte = mcu_receive(RIG_PORT);
        if (!on_rig)
            run_free();
        if (byte >= 0)
            deframe(&rig, byte, take_message);
        else if (!on_rig && (byte = mcu_receive(DATA_PORT)) >= 0)
            recorder_byte(byte);
        else
            mcu_idle();
    }
}
