#include "nmea.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { TIME_FIELD = 1, FIX_FIELD = 2, DATE_FIELD = 9 };
enum { GPS_ERA_DAYS = 7 * 1024, BILLION = 1000000000 };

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

/* What follows the seconds: nothing, or a point and any digits. -1 if it is something else. */
static int32_t nanoseconds_in(const char *text)
{
    int32_t sum = 0, place = BILLION;
    if (*text == '.')
        for (text++; *text >= '0' && *text <= '9'; text++)
            sum += (*text - '0') * (place /= 10);
    return *text == ',' ? sum : -1;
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

/* A leap second is passed over, like one that cannot exist. */
static bool is_a_second(const int time[3], const int date[3])
{
    static const uint8_t longest[] = {0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    int day = date[0], month = date[1], leap_day = month == 2 && date[2] % 4 == 0;
    return time[0] < 24 && time[1] < 60 && time[2] < 60 && month <= 12 && day >= 1 &&
           day <= longest[month] + leap_day;
}

static int64_t time_named_by(const char *text, uint16_t earliest_day)
{
    int time[3], date[3];
    bool is_rmc = strlen(text) > 7 && !strncmp(text, "$G", 2) && !strncmp(text + 3, "RMC,", 4);
    if (!is_rmc || !checksum_is_good(text) || *field(text, FIX_FIELD) != 'A' ||
        !read_pairs(field(text, TIME_FIELD), time) || !read_pairs(field(text, DATE_FIELD), date) ||
        !is_a_second(time, date))
        return 0;
    int32_t fraction = nanoseconds_in(field(text, TIME_FIELD) + 6);
    int64_t days = days_since_1970(1980 + (date[2] + 20) % 100, date[1], date[0]);
    while (days < earliest_day)
        days += GPS_ERA_DAYS;
    if (fraction < 0)
        return 0;
    return (((days * 24 + time[0]) * 60 + time[1]) * 60 + time[2]) * BILLION + fraction;
}

int64_t nmea_feed(Sentence *sentence, uint8_t byte, uint16_t earliest_day)
{
    if (byte == '$' || sentence->length == sizeof sentence->text - 1)
        sentence->length = 0;
    if (byte != '\r') {
        sentence->text[sentence->length++] = byte;
        return 0;
    }
    sentence->text[sentence->length] = '\0';
    sentence->length = 0;
    return time_named_by(sentence->text, earliest_day);
}
