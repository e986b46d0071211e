/* mcu.h for the computer that runs the tests: the example as a library, in virtual time.
 * The firmware's main loop is a coroutine, which hands control back whenever it is idle. */
#include <string.h>
#include <ucontext.h>

#include "mcu.h"

enum { QUEUE_BYTES = 1 << 20, STACK_BYTES = 1 << 18 };

typedef struct {
    uint8_t bytes[QUEUE_BYTES];
    uint32_t put, taken;
} Queue;

static Queue inputs[2], outputs[2];
static ucontext_t caller, firmware;
static int64_t now;

int main(void);

static void put(Queue *queue, uint8_t byte)
{
    if (queue->put - queue->taken < QUEUE_BYTES)
        queue->bytes[queue->put++ % QUEUE_BYTES] = byte;
}

static int take(Queue *queue)
{
    return queue->taken == queue->put ? -1 : queue->bytes[queue->taken++ % QUEUE_BYTES];
}

void mcu_start(void) {}
int mcu_receive(Port port) { return take(&inputs[port]); }
void mcu_send(Port port, uint8_t byte) { put(&outputs[port], byte); }
int64_t mcu_nanoseconds(void) { return now; }
void mcu_set_leds(uint8_t lit) { (void)lit; }
void mcu_idle(void) { swapcontext(&firmware, &caller); }

void host_write(Port port, const uint8_t *bytes, int length)
{
    while (length--)
        put(&inputs[port], *bytes++);
}

int host_read(Port port, uint8_t *bytes, int most)
{
    int length = 0;
    for (int byte; length < most && (byte = take(&outputs[port])) >= 0;)
        bytes[length++] = byte;
    return length;
}

/* Let the firmware run at this time until it has nothing to do. */
void host_run(int64_t time)
{
    static char stack[STACK_BYTES];
    if (!firmware.uc_stack.ss_sp) {
        getcontext(&firmware);
        firmware.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
        makecontext(&firmware, (void (*)(void))main, 0);
    }
    now = time;
    swapcontext(&caller, &firmware);
}
