/* The STA/LTA trigger, and the ring of samples that keeps what came before an event. */
#pragma once

#include "board.h"

typedef struct WIRE { uint16_t rate, short_mean, long_mean, ratio, pre_event, event; } Program;
typedef struct { uint16_t words[MOST_CHANNELS]; } Sample;

/* Forget every sample so far. */
void trigger_start(const Program *program);
/* Take a sample, and say whether the short mean now exceeds the ratio times the long one. */
bool trigger_take(const Sample *sample);
/* How many samples have been taken since the start. */
uint32_t trigger_taken(void);
/* The sample that came this many before the latest. */
const Sample *trigger_recall(uint32_t age);
