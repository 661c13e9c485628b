#include "api/options/options.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

_Static_assert(sizeof(Method) == sizeof(int) && sizeof(Form) == sizeof(int) &&
                   sizeof(GramKind) == sizeof(int),
               "a choice is stored as an int");

/* A value of any kind. All its members start at its first byte. */
typedef union {
  bool on;
  double number;
  int64_t integer;
  int choice;
  const char *path;
} Value;

static size_t value_size(ValueKind kind) {
  static const size_t sizes[] = {sizeof(bool), sizeof(double), sizeof(int64_t), sizeof(int), sizeof(char *)};
  return sizes[kind];
}

static bool is_same_name(const char *typed, const char *name) {
  for (; *typed && *name; typed++, name++)
    if ((*typed == '_' ? '-' : *typed) != *name) return false;
  return *typed == *name;
}

int option_index(const char *name) {
  for (int k = 0; name && k < OPTION_COUNT; k++)
    if (is_same_name(name, option_table[k].about.name)) return k;
  return -1;
}

/* The place of a word in a list "a|b|c", or -1. */
static int word_index(const char *list, const char *word) {
  const size_t length = strlen(word);
  for (int k = 0;; k++) {
    const size_t span = strcspn(list, "|");
    if (span == length && strncasecmp(list, word, length) == 0) return k;
    if (!list[span]) return -1;
    list += span + 1;
  }
}

static bool parse_number(const OptionSpec *spec, const char *text, double *number) {
  char *end = NULL;
  *number = strtod(text, &end);
  if (strcasecmp(text, "none") == 0)
    *number = INFINITY;
  else if (end == text || *end)
    return false;
  if (isinf(*number) && !spec->is_unlimited) return false;
  if (spec->is_open) return *number > spec->least && *number < spec->most;
  return *number >= spec->least && *number <= spec->most;
}

static bool parse_value(const OptionSpec *spec, const char *text, Value *value) {
  double number = 0;
  switch (spec->kind) {
  case VALUE_SWITCH:
    value->on = word_index("true|yes|on|1", text) >= 0;
    return value->on || word_index("false|no|off|0", text) >= 0;
  case VALUE_NUMBER:
    return parse_number(spec, text, &value->number);
  case VALUE_INTEGER:
    if (!parse_number(spec, text, &number) || number != floor(number)) return false;
    value->integer = number < 0x1p63 ? (int64_t)number : INT64_MAX;
    return true;
  case VALUE_CHOICE:
    value->choice = word_index(spec->about.argument, text);
    return value->choice >= 0;
  case VALUE_PATH:
    return text[0] != '\0';
  }
  return false;
}

static void describe_values(const OptionSpec *spec, char *text, size_t size) {
  const char *noun = spec->kind == VALUE_INTEGER ? "a whole number" : "a number";
  if (spec->kind == VALUE_SWITCH)
    snprintf(text, size, "true or false");
  else if (spec->kind == VALUE_CHOICE)
    snprintf(text, size, "one of %s", spec->about.argument);
  else if (spec->kind == VALUE_PATH)
    snprintf(text, size, "a file name");
  else if (isinf(spec->most))
    snprintf(text, size, "%s %s %g", noun, spec->is_open ? "above" : "of at least", spec->least);
  else if (spec->is_open)
    snprintf(text, size, "%s above %g and below %g", noun, spec->least, spec->most);
  else
    snprintf(text, size, "%s from %.0f to %.0f", noun, spec->least, spec->most);
}

/* Stores a text, or the default for NULL. */
static LminCode store(Options *options, int index, const char *text, const char *place) {
  const OptionSpec *spec = &option_table[index];
  const char *meant = text ? text : spec->about.default_value;
  Value value = {.integer = 0};
  if (meant && !parse_value(spec, meant, &value)) {
    char wanted[128];
    describe_values(spec, wanted, sizeof wanted);
    return REFUSE(options->pool.team, "%s--%s takes %s, not \"%.80s\"", place, spec->about.name, wanted,
                  meant);
  }
  if (text && spec->kind == VALUE_SWITCH) text = value.on ? "true" : "false";
  char *copy = text ? POOL_COPY(&options->pool, text, (int64_t)strlen(text) + 1) : NULL;
  if (text && !copy) return LMIN_ERROR_MEMORY;
  if (spec->kind == VALUE_PATH) value.path = copy;
  pool_drop(&options->pool, options->given[index]);
  options->given[index] = copy;
  memcpy((char *)options + spec->offset, &value, value_size(spec->kind));
  return LMIN_OK;
}

void options_init(Options *options, Team *team) {
  *options = (Options){.pool = {.team = team}};
  for (int k = 0; k < OPTION_COUNT; k++) store(options, k, NULL, "");
}

void options_copy(const Options *from, Options *to) {
  options_init(to, from->pool.team);
  for (int k = 0; k < OPTION_COUNT; k++) store(to, k, from->given[k], "");
}

LminCode options_set(Options *options, const char *name, const char *value, const char *place) {
  const int index = option_index(name);
  if (index >= 0) return store(options, index, value, place);
  const char *meant = option_suggestion(name);
  if (!meant) return REFUSE(options->pool.team, "%sunknown option --%.80s", place, name);
  return REFUSE(options->pool.team, "%sunknown option --%.80s; did you mean --%s?", place, name, meant);
}

static char *trim(char *text) {
  while (isspace((unsigned char)*text)) text++;
  size_t length = strlen(text);
  while (length > 0 && isspace((unsigned char)text[length - 1])) text[--length] = '\0';
  return text;
}

/* A comment starts at a # that begins the line or follows a space, outside double quotes. */
static void cut_comment(char *line) {
  bool is_quoted = false;
  for (char *at = line; *at; at++) {
    if (*at == '"') is_quoted = !is_quoted;
    if (*at == '#' && !is_quoted && (at == line || isspace((unsigned char)at[-1]))) {
      *at = '\0';
      return;
    }
  }
}

static char *unquote(char *text) {
  const size_t length = strlen(text);
  if (length < 2 || text[0] != '"' || text[length - 1] != '"') return text;
  text[length - 1] = '\0';
  return text + 1;
}

static LminCode set_line(Options *options, char *line, const char *place) {
  Team *team = options->pool.team;
  cut_comment(line);
  char *equals = strchr(line, '=');
  if (equals) *equals = '\0';
  char *name = trim(line);
  if (!equals && !*name) return LMIN_OK;
  name += strspn(name, "-");
  const int index = option_index(name);
  if (!*name ||
      (!equals && (index < 0 ? strpbrk(name, " \t") != NULL : option_table[index].kind != VALUE_SWITCH)))
    return REFUSE(team, "%sa line must read name = value", place);
  if (index == option_index("options")) return REFUSE(team, "%sa file of options cannot name another", place);
  return options_set(options, name, equals ? unquote(trim(equals + 1)) : "true", place);
}

LminCode options_set_lines(Options *options, char *text, const char *source) {
  for (int number = 1; *text; number++) {
    char *line = text, *end = text + strcspn(text, "\n");
    text = end + (*end != '\0');
    *end = '\0';
    char place[MESSAGE_SIZE / 2];
    snprintf(place, sizeof place, "%.900s:%d: ", source, number);
    TRY(set_line(options, line, place));
  }
  return LMIN_OK;
}

bool options_has(const Options *options, const char *name) {
  return options->given[option_index(name)] != NULL;
}

const char *options_text(const Options *options, int index) {
  return options->given[index] ? options->given[index] : option_table[index].about.default_value;
}

bool options_agree_on(const Options *left, const Options *right, int index) {
  const OptionSpec *spec = &option_table[index];
  const char *one = left->given[index], *other = right->given[index];
  if (spec->kind == VALUE_PATH) return one && other ? strcmp(one, other) == 0 : one == other;
  return memcmp((const char *)left + spec->offset, (const char *)right + spec->offset,
                value_size(spec->kind)) == 0;
}
