/* Start-up and drivers for Arm's MPS2 board with the AN385 image. */
#include <string.h>

#include "mcu.h"

#define CLOCK_HZ 25000000
#define BAUD 115200

typedef volatile struct { uint32_t data, state, control, interrupts, divider; } Uart;
typedef volatile struct { uint32_t control, value, reload; } Timer;
typedef volatile struct { uint32_t control, reload, value; } SysTick;

#define UART(port) ((Uart *)(0x40004000 + 0x1000 * (port)))
#define TIMER ((Timer *)0x40000000)
#define SYSTICK ((SysTick *)0xE000E010)
#define ENABLE_INTERRUPTS (*(volatile uint32_t *)0xE000E100)
#define LEDS (*(volatile uint32_t *)0x4002F004)

enum { TX_FULL = 1, RX_FULL = 2 };
enum { TX_ON = 1, RX_ON = 2, RX_INTERRUPT_ON = 8 };
enum { DATA_RX_IRQ = 0, RIG_RX_IRQ = 2, FIRST_IRQ = 16, SYSTICK_VECTOR = 15 };
enum { QUEUE_BYTES = 4096 };

static volatile struct { uint8_t bytes[QUEUE_BYTES]; uint32_t put, taken; } queues[2];
static volatile uint8_t news;

static void receive_interrupt(void)
{
    for (Port port = DATA_PORT; port <= RIG_PORT; port++) {
        UART(port)->interrupts = RX_FULL;
        while (UART(port)->state & RX_FULL) {
            uint8_t byte = UART(port)->data;
            if (queues[port].put - queues[port].taken < QUEUE_BYTES)
                queues[port].bytes[queues[port].put++ % QUEUE_BYTES] = byte;
        }
    }
    news = 1;
}

/* SysTick only ends a sleep. Time comes from a free-running counter, which cannot miss a tick. */
static void tick_interrupt(void) {}

void mcu_start(void)
{
    for (Port port = DATA_PORT; port <= RIG_PORT; port++) {
        UART(port)->divider = CLOCK_HZ / BAUD;
        UART(port)->control = TX_ON | RX_ON | RX_INTERRUPT_ON;
    }
    ENABLE_INTERRUPTS = 1 << DATA_RX_IRQ | 1 << RIG_RX_IRQ;
    TIMER->reload = TIMER->value = UINT32_MAX;
    TIMER->control = 1;
    SYSTICK->reload = CLOCK_HZ / 200 - 1;
    SYSTICK->control = 7;
}

int mcu_receive(Port port)
{
    if (queues[port].taken == queues[port].put)
        return -1;
    uint8_t byte = queues[port].bytes[queues[port].taken % QUEUE_BYTES];
    queues[port].taken++;
    return byte;
}

void mcu_send(Port port, uint8_t byte)
{
    while (UART(port)->state & TX_FULL)
        continue;
    UART(port)->data = byte;
}

/* The counter wraps every 171 s, and must be read more often than that. */
int64_t mcu_nanoseconds(void)
{
    static uint64_t cycles;
    cycles += (uint32_t)(~TIMER->value - (uint32_t)cycles);
    return cycles * (1000000000 / CLOCK_HZ);
}

void mcu_set_leds(uint8_t lit)
{
    LEDS = lit;
}

/* With interrupts masked, a byte cannot slip in between the look and the sleep. */
void mcu_idle(void)
{
    __asm volatile("cpsid i" ::: "memory");
    if (!news)
        __asm volatile("wfi");
    news = 0;
    __asm volatile("cpsie i" ::: "memory");
}

extern uint8_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);

void reset(void)
{
    memcpy(data_start, data_image, data_end - data_start);
    memset(bss_start, 0, bss_end - bss_start);
    main();
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))stack_top,
    reset,
    [SYSTICK_VECTOR] = tick_interrupt,
    [FIRST_IRQ + DATA_RX_IRQ] = receive_interrupt,
    [FIRST_IRQ + RIG_RX_IRQ] = receive_interrupt,
};
