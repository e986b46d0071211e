#include "frame.h"

#include <stdbool.h>
#include <string.h>

uint32_t crc32(uint32_t crc, const void *data, uint32_t length)
{
    static uint32_t table[256];
    if (!table[255]) {
        for (uint32_t byte = 0; byte < 256; byte++) {
            uint32_t entry = byte;
            for (int bit = 0; bit < 8; bit++)
                entry = entry >> 1 ^ (entry & 1 ? 0xEDB88320 : 0);
            table[byte] = entry;
        }
    }
    crc = ~crc;
    for (const uint8_t *byte = data; length--; byte++)
        crc = crc >> 8 ^ table[(crc ^ *byte) & 0xFF];
    return ~crc;
}

static uint16_t u16_at(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8;
}

static bool header_is_good(const Deframer *deframer)
{
    const uint8_t *bytes = deframer->bytes;
    return bytes[0] == 0xC3 && bytes[1] == 0x5A &&
           u16_at(bytes + 4) <= deframer->capacity - OVERHEAD &&
           u16_at(bytes + 6) == (uint16_t)crc32(0, bytes, 6);
}

void deframe(Deframer *deframer, uint8_t byte, void (*found)(const Frame *frame))
{
    uint8_t *bytes = deframer->bytes;
    bytes[deframer->held++] = byte;
    while (deframer->held >= HEADER_BYTES) {
        unsigned used = 1; /* After a bad frame, the hunt resumes one byte on. */
        if (header_is_good(deframer)) {
            Frame frame = {bytes[2], bytes[3], u16_at(bytes + 4), bytes + HEADER_BYTES, 0};
            if (deframer->held < (unsigned)frame.length + OVERHEAD)
                return;
            memcpy(&frame.crc, frame.payload + frame.length, sizeof frame.crc);
            if (frame.crc == crc32(0, bytes, HEADER_BYTES + frame.length)) {
                used = frame.length + OVERHEAD;
                found(&frame);
            }
        }
        deframer->held -= used;
        memmove(bytes, bytes + used, deframer->held);
    }
}

static uint32_t send_bytes(Sink sink, uint32_t crc, const void *data, unsigned length)
{
    for (unsigned at = 0; at < length; at++)
        sink(((const uint8_t *)data)[at]);
    return crc32(crc, data, length);
}

void send_reply(Sink sink, const Frame *request, const void *head, uint16_t head_length,
                const void *body, uint16_t body_length)
{
    uint16_t length = head_length + body_length;
    uint8_t start[] = {0xC3, 0x5A, request->sequence, request->type | REPLY, length, length >> 8};
    uint32_t crc = send_bytes(sink, 0, start, sizeof start);
    uint16_t check = crc;
    crc = send_bytes(sink, crc, &check, sizeof check);
    crc = send_bytes(sink, crc, head, head_length);
    crc = send_bytes(sink, crc, body, body_length);
    send_bytes(sink, 0, &crc, sizeof crc);
}
