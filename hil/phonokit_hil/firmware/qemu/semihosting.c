// The host's files, through QEMU's semihosting. The core's file defines the call itself.

enum { HOST_OPEN = 1, HOST_WRITE = 5, HOST_READ = 6 };
enum { READING = 0, READING_BYTES = 1, WRITING = 4 }; // For ":tt", these choose standard input or output.

static int host_call(int operation, uint32_t first, uint32_t second, uint32_t third);

static int host_open(const char *name, int mode) {
    return host_call(HOST_OPEN, (uint32_t)name, mode, strlen(name));
}

// The host answers with the number of bytes that it did not move.
static size_t transfer(int operation, int file, const void *data, size_t length) {
    size_t left = host_call(operation, file, (uint32_t)data, length);
    return left < length ? length - left : 0;
}

static size_t host_read(int file, void *data, size_t length) {
    return transfer(HOST_READ, file, data, length);
}

static size_t host_write(int file, const void *data, size_t length) {
    return transfer(HOST_WRITE, file, data, length);
}
