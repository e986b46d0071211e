/* A recorder as the protocol page specifies it. It needs no heap, no floating point, and
 * nothing of the hardware beyond board.h. */
#include <string.h>

#include "board.h"
#include "frame.h"
#include "nmea.h"
#include "trigger.h"

#define GAP (SECOND / 5)
#define LATE (SECOND / 2)
#define LATEST_TIME (8 * SECOND * SECOND)

enum { LONGEST_REQUEST = 256, LONGEST_READ = 8192, LONGEST_PROGRAM = 1024 };
enum { CALIBRATION_S = 6, WATCH_BLOCK_S = 10 };
enum { BOOTSTRAP, PROGRAM_DOWNLOAD, CLOCK_SET, WINDOW_TABLE, SLEEP, RECORD, UPLOAD, SAME_STATE };
enum { MEMORY_FULL = 1, TAPE_FAULT = 2, LOW_BATTERY = 4, WINDOW_MISSED = 8 };
enum { TIMED, CALIBRATION, TRIGGERED };
enum { FIRST_CHANGE = 16 };
typedef enum { OK, UNKNOWN_COMMAND, BAD_LENGTH, WRONG_STATE, BAD_VALUE, BAD_CHECKSUM } Error;

typedef struct WIRE { int64_t start; uint32_t count; uint8_t kind; } Window;
typedef struct WIRE { uint32_t length, crc; } Digest;

typedef struct WIRE {
    char mark[4];
    int64_t start;
    uint32_t count;
    uint16_t rate;
    uint8_t channels, kind;
    uint32_t crc;
} Header;

typedef struct WIRE {
    uint8_t state, flags;
    uint16_t battery_mv, rate;
    uint8_t windows;
    uint32_t used;
    int64_t synced;
} Status;

typedef union WIRE {
    struct WIRE { uint32_t address; uint16_t length; } span;
    struct WIRE { uint16_t offset; uint8_t bytes[LONGEST_REQUEST - 2]; } piece;
    struct WIRE { uint8_t index; Window rows[19]; } table;
    Digest digest;
    int64_t time;
    uint16_t day;
} Request;

/* All that a loss of power clears. */
static struct {
    Status status;
    uint8_t image[LONGEST_PROGRAM];
    uint16_t image_length;
    Program program;
    Window windows[UINT8_MAX];
    struct { uint32_t first, next, end; } words; /* of the open record */
    struct { bool on; Window window; uint32_t asked, seen, quiet_from; } watch; /* in samples */
    struct { bool wanted, pulsed; uint16_t earliest; int64_t pulse; Sentence sentence; } time_code;
    struct { bool valid; uint32_t crc; Error error; } last_change;
    struct { const void *data; uint16_t length; } answer;
    uint8_t received[LONGEST_REQUEST + OVERHEAD];
    Deframer deframer;
    int64_t last_heard;
} unit;

static Status *const status = &unit.status;

static uint8_t faults(void)
{
    return status->flags | (board_battery_low() ? LOW_BATTERY : 0) |
           (board_tape_jammed() ? TAPE_FAULT : 0);
}

static void enter(uint8_t state)
{
    static const uint8_t leds[] = {
        [CLOCK_SET] = 1, [WINDOW_TABLE] = 1, [SLEEP] = 3, [RECORD] = 7, [UPLOAD] = 1};
    status->state = state;
    board_set_leds(leds[state] | (faults() ? 8 : 0));
}

/* Records */

static uint64_t size_of_record(uint32_t count, uint8_t channels)
{
    return sizeof(Header) + UINT64_C(2) * count * channels + 4;
}

/* Write a header, and count the whole record as used; false if there is nowhere to put it. */
static bool open_record(int64_t start, uint32_t count, uint8_t kind)
{
    uint64_t size = size_of_record(count, board_identity.channels);
    if (size > board_identity.memory_bytes - status->used) {
        status->flags |= MEMORY_FULL;
        return false;
    }
    if (board_tape_jammed())
        return false;
    Header header = {
        {'W', 'N', 'D', 'W'}, start, count, status->rate, board_identity.channels, kind, 0};
    header.crc = crc32(0, &header, sizeof header - 4);
    memcpy(board_memory + status->used, &header, sizeof header);
    unit.words.first = unit.words.next = status->used + sizeof header;
    status->used += size;
    unit.words.end = status->used - 4;
    return true;
}

/* Add a sample to the open record, if there is one. The last is followed by the CRC. */
static void store(const Sample *sample)
{
    if (unit.words.next == unit.words.end)
        return;
    memcpy(board_memory + unit.words.next, sample, 2 * board_identity.channels);
    unit.words.next += 2 * board_identity.channels;
    if (unit.words.next == unit.words.end) {
        uint32_t crc = crc32(0, board_memory + unit.words.first, unit.words.end - unit.words.first);
        memcpy(board_memory + unit.words.end, &crc, sizeof crc);
    }
}

/* A tape keeps its records through a loss of power. New ones go after every byte that has been
 * written, and after the blank end of a record that was cut short. */
static uint32_t end_of_data(void)
{
    uint64_t written = board_identity.memory_bytes, at = 0;
    while (written && board_memory[written - 1] == 0xFF)
        written--;
    while (at < written && at + sizeof(Header) <= board_identity.memory_bytes) {
        const Header *header = (const Header *)(board_memory + at);
        bool sound = !memcmp(header->mark, "WNDW", 4) &&
                     header->crc == crc32(0, header, sizeof *header - 4);
        at += sound ? size_of_record(header->count, header->channels) : 1;
    }
    return at > written ? at : written;
}

/* Triggered windows, which are watched as a run of short captures */

static uint32_t least(uint32_t one, uint32_t other)
{
    return one < other ? one : other;
}

static int64_t time_of(uint32_t sample)
{
    return unit.watch.window.start + sample * SECOND / status->rate;
}

/* Start the next capture; false if the window is over. */
static bool watch_a_block(void)
{
    if (unit.watch.seen != unit.watch.asked) { /* A jam has left a gap. */
        unit.watch.seen = unit.watch.quiet_from = unit.watch.asked;
        unit.words.next = unit.words.end;
        trigger_start(&unit.program);
    }
    uint32_t count = least(unit.watch.window.count - unit.watch.asked, WATCH_BLOCK_S * status->rate);
    if (count)
        board_capture(time_of(unit.watch.asked), status->rate, count, false);
    unit.watch.asked += count;
    return count;
}

static void watch(const Sample *sample)
{
    uint32_t number = unit.watch.seen++;
    if (trigger_take(sample) && number >= unit.watch.quiet_from) {
        uint32_t lead = least(unit.program.pre_event, trigger_taken() - 1), first = number - lead;
        uint32_t count = least(unit.program.event, unit.watch.window.count - first);
        unit.watch.quiet_from = first + count;
        if (open_record(time_of(first), count, TRIGGERED))
            for (; lead; lead--)
                store(trigger_recall(lead));
    }
}

/* Recording */

static int64_t end_of(const Window *window)
{
    return window->start + window->count * SECOND / status->rate;
}

static void drop_first_window(void)
{
    memmove(unit.windows, unit.windows + 1, --status->windows * sizeof(Window));
}

static bool open_window(const Window *window)
{
    unit.words.next = unit.words.end;
    unit.watch.on = window->kind == TRIGGERED;
    if (unit.watch.on) {
        unit.watch.window = *window;
        unit.watch.asked = unit.watch.seen = unit.watch.quiet_from = 0;
        trigger_start(&unit.program);
        return watch_a_block();
    }
    if (!open_record(window->start, window->count, window->kind))
        return false;
    board_capture(window->start, status->rate, window->count, window->kind == CALIBRATION);
    return true;
}

/* Open the window that is due, or sleep until the next one. */
static void schedule(void)
{
    for (; status->windows; drop_first_window()) {
        int64_t late = board_clock() - unit.windows[0].start;
        if (late < 0) {
            board_set_alarm(unit.windows[0].start);
            enter(SLEEP);
            return;
        }
        if (late > LATE) {
            status->flags |= WINDOW_MISSED;
        } else if (open_window(&unit.windows[0])) {
            enter(RECORD);
            return;
        }
    }
    enter(UPLOAD);
}

static unsigned choose_gain(int reading)
{
    unsigned size = 2 * (reading < 0 ? -reading : reading) + 1, gain = 0;
    while (gain + 1 < board_identity.gain_steps && size << (gain + 1) <= 3900)
        gain++;
    return gain;
}

void recorder_sample(void)
{
    Sample sample = {{0}};
    for (unsigned channel = 0; channel < board_identity.channels; channel++) {
        unsigned gain = choose_gain(board_convert(channel, 0));
        unsigned shift = board_identity.gain_steps - 1 - gain;
        sample.words[channel] = shift << 12 | (board_convert(channel, gain) & 0xFFF);
    }
    if (unit.watch.on)
        watch(&sample);
    store(&sample);
}

void recorder_captured(void)
{
    if (unit.watch.on && watch_a_block())
        return;
    drop_first_window();
    schedule();
}

void recorder_alarm(void)
{
    if (status->state == SLEEP)
        schedule();
}

void recorder_button(void)
{
    if (status->state != SLEEP || status->windows == 0 || status->windows == UINT8_MAX)
        return;
    int64_t start = (board_clock() / SECOND + 2) * SECOND;
    Window window = {start, CALIBRATION_S * status->rate, CALIBRATION};
    if (end_of(&window) <= unit.windows[0].start) {
        memmove(unit.windows + 1, unit.windows, status->windows++ * sizeof window);
        unit.windows[0] = window;
        schedule();
    }
}

/* The clock */

static void sync_to(int64_t time)
{
    board_set_clock(time);
    status->synced = time;
    unit.time_code.wanted = false;
}

void recorder_pulse(void)
{
    unit.time_code.pulsed = true;
    unit.time_code.pulse = board_clock();
}

void recorder_time_code(uint8_t byte)
{
    int64_t fix = nmea_feed(&unit.time_code.sentence, byte, unit.time_code.earliest);
    int64_t since_pulse = board_clock() - unit.time_code.pulse;
    if (fix && unit.time_code.wanted && unit.time_code.pulsed && since_pulse < SECOND) {
        int64_t second = fix / SECOND;
        bool before_pulse = fix % SECOND > since_pulse; /* A sentence ends after its fix. */
        if (before_pulse && ++second % 86400 == 0)
            return; /* That pulse may have begun a leap second. */
        sync_to(second * SECOND + since_pulse);
        enter(WINDOW_TABLE);
    }
}

/* Commands. Each is given its fixed fields and the number of items after them, and changes
 * nothing unless it gives OK. */

#define COMMAND(name) \
    static Error name(__attribute__((unused)) const Request *request, \
                      __attribute__((unused)) unsigned items)

static Error answer(const void *data, uint16_t length)
{
    unit.answer.data = data;
    unit.answer.length = length;
    return OK;
}

static bool matches(Digest digest, const uint8_t *data, uint32_t length)
{
    return digest.length == length && digest.crc == crc32(0, data, length);
}

COMMAND(identify)
{
    return answer(&board_identity, sizeof board_identity);
}

COMMAND(report_status)
{
    static Status report;
    report = *status;
    report.flags = faults();
    report.battery_mv = 10 * board_battery_reading();
    return answer(&report, sizeof report);
}

COMMAND(read_clock)
{
    static int64_t time;
    time = board_clock();
    return answer(&time, sizeof time);
}

COMMAND(read_memory)
{
    uint64_t end = (uint64_t)request->span.address + request->span.length;
    if (request->span.length > LONGEST_READ || end > status->used)
        return BAD_VALUE;
    return answer(board_memory + request->span.address, request->span.length);
}

COMMAND(checksum)
{
    static Digest digest;
    digest = (Digest){status->used, crc32(0, board_memory, status->used)};
    return answer(&digest, sizeof digest);
}

COMMAND(load_program)
{
    unsigned offset = request->piece.offset;
    if (offset > unit.image_length || offset + items > LONGEST_PROGRAM)
        return BAD_VALUE;
    memcpy(unit.image + offset, request->piece.bytes, items);
    unit.image_length = offset + items;
    status->rate = status->windows = 0;
    unit.time_code.wanted = false;
    return OK;
}

COMMAND(run_program)
{
    if (!matches(request->digest, unit.image, unit.image_length))
        return BAD_CHECKSUM;
    Program program;
    memcpy(&program, unit.image, sizeof program);
    bool has_rate = false;
    for (int k = 0; k < 4; k++)
        has_rate |= program.rate && program.rate == board_identity.rates[k];
    if (unit.image_length < sizeof program || !has_rate || !program.short_mean ||
        program.short_mean >= program.long_mean || program.pre_event >= program.event)
        return BAD_VALUE;
    unit.program = program;
    status->rate = program.rate;
    return OK;
}

COMMAND(set_clock)
{
    if (request->time <= 0 || request->time > LATEST_TIME)
        return BAD_VALUE;
    sync_to(request->time);
    return OK;
}

COMMAND(take_time)
{
    unit.time_code.wanted = true;
    unit.time_code.earliest = request->day;
    unit.time_code.pulsed = false;
    return OK;
}

COMMAND(set_windows)
{
    unsigned index = request->table.index;
    if (index > status->windows || index + items > board_identity.most_windows)
        return BAD_VALUE;
    int64_t free_from = index ? end_of(&unit.windows[index - 1]) : 0;
    for (const Window *row = request->table.rows; row < request->table.rows + items; row++) {
        if (row->start < free_from || row->start > LATEST_TIME || !row->count ||
            row->kind > (board_identity.features & TRIGGER ? TRIGGERED : CALIBRATION))
            return BAD_VALUE;
        free_from = end_of(row);
    }
    memcpy(unit.windows + index, request->table.rows, items * sizeof(Window));
    status->windows = index + items;
    return OK;
}

COMMAND(arm)
{
    status->flags &= ~WINDOW_MISSED;
    board_set_alarm(board_clock());
    return OK;
}

COMMAND(stop)
{
    if (status->state == SLEEP || status->state == RECORD) {
        board_stop_capture();
        board_set_alarm(NO_ALARM);
        status->windows = 0;
        enter(UPLOAD);
    }
    return OK;
}

COMMAND(erase)
{
    if (status->used && !matches(request->digest, board_memory, status->used))
        return BAD_CHECKSUM;
    memset(board_memory, 0xFF, board_identity.memory_bytes);
    status->used = status->flags = 0;
    return OK;
}

#define IN(state) (1 << (state))
#define ANY_STATE 0x7F
#define IDLE (ANY_STATE & ~IN(SLEEP) & ~IN(RECORD))
#define RUNNING (IN(CLOCK_SET) | IN(WINDOW_TABLE) | IN(UPLOAD))

static const struct Command {
    Error (*obey)(const Request *request, unsigned items);
    uint8_t field_bytes, item_bytes, allowed, next_state;
} commands[] = {
    [1]  = {identify,      0, 0,              ANY_STATE,                     SAME_STATE},
    [2]  = {report_status, 0, 0,              ANY_STATE,                     SAME_STATE},
    [3]  = {read_clock,    0, 0,              ANY_STATE,                     SAME_STATE},
    [4]  = {read_memory,   6, 0,              IDLE,                          SAME_STATE},
    [5]  = {checksum,      0, 0,              IDLE,                          SAME_STATE},
    [16] = {load_program,  2, 1,              IDLE,                          PROGRAM_DOWNLOAD},
    [17] = {run_program,   8, 0,              IN(PROGRAM_DOWNLOAD),          CLOCK_SET},
    [18] = {set_clock,     8, 0,              RUNNING,                       WINDOW_TABLE},
    [19] = {take_time,     2, 0,              RUNNING,                       CLOCK_SET},
    [20] = {set_windows,   1, sizeof(Window), IN(WINDOW_TABLE) | IN(UPLOAD), WINDOW_TABLE},
    [21] = {arm,           0, 0,              IN(WINDOW_TABLE),              SLEEP},
    [22] = {stop,          0, 0,              ANY_STATE,                     SAME_STATE},
    [23] = {erase,         8, 0,              IDLE,                          SAME_STATE},
};

static Error obey(const Frame *frame)
{
    if (frame->type >= sizeof commands / sizeof *commands || !commands[frame->type].obey)
        return UNKNOWN_COMMAND;
    const struct Command *command = &commands[frame->type];
    int extra = frame->length - command->field_bytes;
    if (extra < 0 || (command->item_bytes ? extra % command->item_bytes : extra))
        return BAD_LENGTH;
    if (!(command->allowed & IN(status->state)))
        return WRONG_STATE;
    Request request;
    memcpy(&request, frame->payload, frame->length);
    Error error = command->obey(&request, extra ? extra / command->item_bytes : 0);
    if (error == OK && frame->type >= FIRST_CHANGE)
        enter(command->next_state == SAME_STATE ? status->state : command->next_state);
    return error;
}

static void take_request(const Frame *frame)
{
    if (frame->type & REPLY)
        return;
    unit.answer.length = 0;
    bool repeated = unit.last_change.valid && unit.last_change.crc == frame->crc;
    uint8_t error = repeated ? unit.last_change.error : obey(frame);
    unit.last_change.valid = frame->type >= FIRST_CHANGE;
    unit.last_change.crc = frame->crc;
    unit.last_change.error = error;
    send_reply(board_send, frame, &error, 1, unit.answer.data, unit.answer.length);
}

void recorder_byte(uint8_t byte)
{
    if (board_clock() - unit.last_heard > GAP)
        unit.deframer.held = 0;
    deframe(&unit.deframer, byte, take_request);
    unit.last_heard = board_clock();
}

void recorder_power_on(void)
{
    memset(&unit, 0, sizeof unit);
    if (board_identity.features & TAPE)
        status->used = end_of_data();
    else
        memset(board_memory, 0xFF, board_identity.memory_bytes);
    unit.deframer = (Deframer){unit.received, sizeof unit.received, 0};
    board_set_leds(0);
}
