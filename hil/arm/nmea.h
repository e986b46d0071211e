#pragma once

#include <stdint.h>

typedef struct {
    char text[100];
    unsigned length;
} Sentence;

/* Take one byte. If it ends a sound RMC sentence from a locked receiver, and not in a leap second,
 * give the seconds since 1970 that it names; otherwise 0. */
int64_t nmea_feed(Sentence *sentence, uint8_t byte);
