/* Reads text as people type it and their editors save it. */
#ifndef RTUGATE_CONFIG_TEXT_H
#define RTUGATE_CONFIG_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TEXT_FILE_MAX ((size_t)1024 * 1024)

/* Reads a whole file of at most TEXT_FILE_MAX bytes. Returns them for free(), or NULL with errno
 * set: to EFBIG if there are more. */
uint8_t *text_read_file(const char *path, size_t *length);

/* Takes UTF-8, UTF-16, UTF-32 or Windows-1252, with or without a byte-order mark and with any line
 * ending. Returns a string for free(), with lines ending in \n and plain spaces for no-break ones.
 * For bytes that are no text it returns NULL, and sets `line` to where they start. */
char *text_decode(const uint8_t *bytes, size_t length, unsigned *line);

/* The length of the well-formed UTF-8 character at the start of `length` bytes, or 0. */
size_t text_character(const uint8_t *bytes, size_t length);

/* Cuts spaces and tabs from both ends, in place. */
char *text_trim(char *text);

/* Whether there is nothing but spaces, and perhaps a comment from ; or #. */
bool text_is_blank(const char *text);

/* Cuts the spaces, quotes and trailing comment from a value, in place. In `free_text`, a ; or # can
 * be part of it. `unclosed` is set if it opens a quote that does not close. */
char *text_value(char *text, bool free_text, bool *unclosed);

#endif
