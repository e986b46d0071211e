#pragma once

#include <stdint.h>

typedef struct {
    char text[100];
    unsigned length;
} Sentence;

/* Take one byte. If it ends a sound RMC sentence from a locked receiver, and not in a leap second,
 * give the nanoseconds since 1970 of its fix; otherwise 0. A date before the earliest day, which
 * counts from 1970, is from a receiver whose week number has rolled over. */
int64_t nmea_feed(Sentence *sentence, uint8_t byte, uint16_t earliest_day);
