#include "frames_sender.h"

#include <string.h>

enum { HEADER_BYTES = 16, VERSION = 1, TYPE_INT16 = 1 };

static void put(uint8_t *place, uint32_t value, size_t bytes) {
    for (size_t i = 0; i < bytes; i++) place[i] = (uint8_t)(value >> (8 * i));
}

static uint16_t crc16(const uint8_t *bytes, size_t count) {
    uint32_t crc = 0xFFFF;
    for (size_t i = 0; i < count; i++) {
        crc ^= (uint32_t)bytes[i] << 8;
        for (int bit = 0; bit < 8; bit++) crc = crc << 1 ^ (crc & 0x8000 ? 0x1021u : 0);
    }
    return (uint16_t)crc;
}

/* Writes the bytes and returns the CRC-32 so far. Most 32-bit chips have a faster unit for it. */
static uint32_t emit(const frames_sender *sender, const uint8_t *bytes, size_t count, uint32_t crc) {
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
    }
    sender->write(bytes, count);
    return crc;
}

bool frames_send(frames_sender *sender, const int16_t *samples, uint16_t count, bool first) {
    uint32_t left = (uint32_t)count * sender->axes, rate_bits;
    if (left == 0 || left > FRAMES_MOST_SAMPLES || sender->axes > FRAMES_MOST_AXES) return false;

    uint8_t buffer[64] = {0xEA, 0x57, VERSION, TYPE_INT16, sender->axes, first};
    memcpy(&rate_bits, &sender->rate_hz, sizeof rate_bits);
    put(buffer + 6, sender->sequence++, 2);
    put(buffer + 8, count, 2);
    put(buffer + 10, rate_bits, 4);
    put(buffer + 14, crc16(buffer, 14), 2);
    uint32_t crc = emit(sender, buffer, HEADER_BYTES, UINT32_C(0xFFFFFFFF));

    while (left) {
        size_t used = 0;
        for (; left && used < sizeof buffer; left--, used += 2)
            put(buffer + used, (uint16_t)*samples++, 2);
        crc = emit(sender, buffer, used, crc);
    }
    put(buffer, ~crc, 4);
    sender->write(buffer, 4);
    return true;
}
