/* Frames: C3 5A, sequence, type, length (2), header check (2), payload, CRC-32 (4). */
#pragma once

#include <stdint.h>

enum { REPLY = 0x80, HEADER_BYTES = 8, OVERHEAD = 12 };

typedef struct {
    uint8_t sequence, type;
    uint16_t length;
    const uint8_t *payload;
    uint32_t crc;
} Frame;

typedef struct {
    uint8_t *bytes;
    unsigned capacity, held;
} Deframer;

typedef void (*Sink)(uint8_t byte);

/* Continue a CRC-32; begin with 0. */
uint32_t crc32(uint32_t crc, const void *data, uint32_t length);

/* Take one byte, and call found for each frame that it completes. */
void deframe(Deframer *deframer, uint8_t byte, void (*found)(const Frame *frame));

/* Answer a request. The payload is head and then body, so that memory can be sent where it lies. */
void send_reply(Sink sink, const Frame *request, const void *head, uint16_t head_length,
                const void *body, uint16_t body_length);
