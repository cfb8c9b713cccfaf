/* Stands in for firmware: writes one second of two axes at 25.6 kHz to standard output.
 *
 *     cc examples/frames_demo.c examples/frames_sender.c -o frames_demo
 */
#include "frames_sender.h"

#include <stdio.h>

enum { RATE = 25600, PER_FRAME = 256 };

static void to_stdout(const uint8_t *bytes, size_t count) { fwrite(bytes, 1, count, stdout); }

int main(void) {
    frames_sender sender = {.write = to_stdout, .rate_hz = RATE, .axes = 2};
    int16_t samples[2 * PER_FRAME];
    for (int sent = 0; sent < RATE; sent += PER_FRAME) {
        for (int i = 0; i < PER_FRAME; i++) { /* firmware would empty its sensor's FIFO here */
            samples[2 * i] = (int16_t)((sent + i) % 1000 - 500);
            samples[2 * i + 1] = (int16_t)(-(sent + i));
        }
        if (!frames_send(&sender, samples, PER_FRAME, sent == 0)) return 1;
    }
    return 0;
}
