/* What bench.c needs of a microcontroller. With these, any board can run on the rig. */
#pragma once

#include <stdint.h>

typedef enum { DATA_PORT, RIG_PORT } Port;

void mcu_start(void);
int mcu_receive(Port port); /* -1 if nothing is waiting */
void mcu_send(Port port, uint8_t byte);
int64_t mcu_nanoseconds(void);
void mcu_set_leds(uint8_t lit);
void mcu_idle(void); /* until a byte arrives, or for a few milliseconds */
