#include "nmea.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { TIME_FIELD = 1, FIX_FIELD = 2, DATE_FIELD = 9 };

static const char *field(const char *text, int number)
{
    while (*text && number)
        number -= *text++ == ',';
    return text;
}

/* Six digits, as three numbers of two. */
static bool read_pairs(const char *text, int pairs[3])
{
    if (strspn(text, "0123456789") != 6)
        return false;
    for (int k = 0; k < 3; k++)
        pairs[k] = 10 * (text[2 * k] - '0') + text[2 * k + 1] - '0';
    return true;
}

static bool checksum_is_good(const char *text)
{
    uint8_t sum = 0;
    for (text++; *text && *text != '*'; text++)
        sum ^= *text;
    return strlen(text) == 3 && strtoul(text + 1, NULL, 16) == sum;
}

/* Years are counted from March, which puts the leap day last. Good from 1901 to 2099. */
static int days_since_1970(int year, int month, int day)
{
    year -= month <= 2;
    return 365 * year + year / 4 + (153 * ((month + 9) % 12) + 2) / 5 + day - 719484;
}

static int64_t seconds_named_by(const char *text)
{
    int time[3], date[3];
    bool is_rmc = strlen(text) > 7 && !strncmp(text, "$G", 2) && !strncmp(text + 3, "RMC,", 4);
    if (!is_rmc || !checksum_is_good(text) || *field(text, FIX_FIELD) != 'A' ||
        !read_pairs(field(text, TIME_FIELD), time) || !read_pairs(field(text, DATE_FIELD), date) ||
        time[2] > 59)
        return 0;
    int64_t days = days_since_1970(1980 + (date[2] + 20) % 100, date[1], date[0]);
    return ((days * 24 + time[0]) * 60 + time[1]) * 60 + time[2];
}

int64_t nmea_feed(Sentence *sentence, uint8_t byte)
{
    if (byte == '$' || sentence->length == sizeof sentence->text - 1)
        sentence->length = 0;
    if (byte != '\r') {
        sentence->text[sentence->length++] = byte;
        return 0;
    }
    sentence->text[sentence->length] = '\0';
    sentence->length = 0;
    return seconds_named_by(sentence->text);
}
