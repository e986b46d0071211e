#include "trigger.h"

/* Room for the longest means that a program can ask for. A smaller part would refuse those. */
enum { RING_SAMPLES = 1 << 17 };

static Sample ring[RING_SAMPLES];
static Program settings;
static uint32_t taken;
static uint64_t short_sum, long_sum;

void trigger_start(const Program *program)
{
    settings = *program;
    short_sum = long_sum = taken = 0;
}

uint32_t trigger_taken(void)
{
    return taken;
}

const Sample *trigger_recall(uint32_t age)
{
    return &ring[(taken - 1 - age) % RING_SAMPLES];
}

/* The absolute counts of the first channel, or 0 before the first sample. */
static uint32_t size_at(uint32_t age)
{
    uint16_t word = age < taken ? trigger_recall(age)->words[0] : 0;
    return (word & 0x800 ? 0x1000 - (word & 0xFFF) : word & 0xFFF) << (word >> 12);
}

bool trigger_take(const Sample *sample)
{
    uint32_t both = settings.short_mean + settings.long_mean;
    ring[taken++ % RING_SAMPLES] = *sample;
    short_sum = short_sum + size_at(0) - size_at(settings.short_mean);
    long_sum = long_sum + size_at(settings.short_mean) - size_at(both);
    /* Each mean times both lengths. A product with the ratio too could overflow, so divide. */
    uint64_t recent = 10 * short_sum * settings.long_mean;
    uint64_t earlier = long_sum > settings.long_mean ? long_sum : settings.long_mean;
    earlier *= settings.short_mean;
    return taken >= both && recent && (recent - 1) / earlier >= settings.ratio;
}
