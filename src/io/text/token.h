/* Pieces of a line of text. Nothing here depends on the locale. */
#ifndef LMIN_IO_TEXT_TOKEN_H
#define LMIN_IO_TEXT_TOKEN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Not ended by a zero byte. */
typedef struct {
  const char *text;
  size_t length;
} Token;

static inline bool is_blank(char c) {
  return (unsigned char)c <= ' ';
}

static inline bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

static inline Token token_of(const char *text) {
  return (Token){text, strlen(text)};
}

static inline bool tokens_equal(Token a, Token b) {
  return a.length == b.length && (a.length == 0 || memcmp(a.text, b.text, a.length) == 0);
}

/* Takes the next word off the front of `rest`. It is empty if there is none. */
static inline Token token_take(Token *rest) {
  const char *at = rest->text, *end = at + rest->length;
  while (at < end && is_blank(*at)) at++;
  const char *start = at;
  while (at < end && !is_blank(*at)) at++;
  *rest = (Token){at, (size_t)(end - at)};
  return (Token){start, (size_t)(at - start)};
}

/* Stores the first `most` words of a line, and returns how many that were. */
static inline int token_split(Token line, Token *words, int most) {
  int count = 0;
  while (count < most && (words[count] = token_take(&line)).length > 0) count++;
  return count;
}

Token token_trim(Token token);
/* Whether it is this word, starts with it, or is one of these blank-separated words; in any case. */
bool token_is(Token token, const char *word);
bool token_starts_with(Token token, const char *word);
bool token_is_among(Token token, const char *words);
/* Takes a suffix, in any letter case, off the token if it has it. */
bool token_strip(Token *token, const char *suffix);

/* Writes a token as valid UTF-8 without control characters: any other byte becomes \xNN. What does not fit
 * is cut, with "..." in its place. */
void token_escape(Token token, char *text, size_t size);

/* The same for a message: "%s" with token_shown(token).text. */
typedef struct {
  char text[100];
} Shown;
Shown token_shown(Token token);

#endif /* LMIN_IO_TEXT_TOKEN_H */
