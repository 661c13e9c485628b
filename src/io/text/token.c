#include "io/text/token.h"

#include <stdio.h>

Token token_trim(Token token) {
  while (token.length > 0 && is_blank(token.text[0])) token.text++, token.length--;
  while (token.length > 0 && is_blank(token.text[token.length - 1])) token.length--;
  return token;
}

static int upper_case(char c) {
  return c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c;
}

bool token_is(Token token, const char *word) {
  for (size_t k = 0; k < token.length; k++)
    if (word[k] == '\0' || upper_case(token.text[k]) != upper_case(word[k])) return false;
  return word[token.length] == '\0';
}

bool token_starts_with(Token token, const char *word) {
  return token.length >= strlen(word) && token_is((Token){token.text, strlen(word)}, word);
}

bool token_is_among(Token token, const char *words) {
  for (size_t k = 0;; words += strcspn(words, " ") + 1) {
    for (k = 0; k < token.length && words[k] && upper_case(token.text[k]) == upper_case(words[k]);) k++;
    if (k == token.length && is_blank(words[k])) return true;
    if (!strchr(words, ' ')) return false;
  }
}

bool token_strip(Token *token, const char *suffix) {
  const size_t length = strlen(suffix);
  if (token->length < length || !token_is((Token){token->text + token->length - length, length}, suffix))
    return false;
  token->length -= length;
  return true;
}

/* Control characters, surrogates, and what breaks lines, turns the writing direction or cannot be seen. */
static bool is_unprintable(uint32_t code) {
  return code < 0x20 || (code >= 0x7f && code <= 0xa0) || (code >= 0xd800 && code <= 0xdfff) ||
         code == 0x200b || (code >= 0x2028 && code <= 0x202f) || (code >= 0x2066 && code <= 0x2069) ||
         code == 0xfeff || code > 0x10ffff;
}

/* The length of the printable character that starts here, or 0. */
static size_t printable_length(const unsigned char *bytes, size_t left) {
  static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
  if (bytes[0] < 0x80) return is_unprintable(bytes[0]) ? 0 : 1;
  const size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
  if (bytes[0] < 0xc0 || bytes[0] >= 0xf8 || length > left) return 0;
  uint32_t code = bytes[0] & (0x7fU >> length);
  for (size_t k = 1; k < length; k++) {
    if ((bytes[k] & 0xc0) != 0x80) return 0;
    code = code << 6 | (bytes[k] & 0x3fU);
  }
  return code < smallest[length] || is_unprintable(code) ? 0 : length;
}

void token_escape(Token token, char *text, size_t size) {
  const unsigned char *bytes = (const unsigned char *)token.text;
  size_t used = 0, at = 0;
  while (at < token.length && used + 8 <= size) {
    const size_t length = printable_length(bytes + at, token.length - at);
    if (length > 0)
      memcpy(text + used, bytes + at, length);
    else
      snprintf(text + used, 5, "\\x%02x", bytes[at]);
    used += length > 0 ? length : 4;
    at += length > 0 ? length : 1;
  }
  text[used] = '\0';
  if (at < token.length) memcpy(text + used, "...", 4);
}

Shown token_shown(Token token) {
  Shown shown;
  token_escape(token, shown.text, sizeof shown.text);
  return shown;
}
