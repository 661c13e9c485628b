#include "app/app.h"

#include <ctype.h>
#include <string.h>

/* One dash will do before a letter, so that -tol is understood and a negative number is not an option. */
static bool is_option(const char *word) {
  return word[0] == '-' && (isalpha((unsigned char)word[1]) || (word[1] == '-' && word[2] && word[2] != '='));
}

static const char *long_name(const char *name) {
  static const char *const short_names[][2] = {
      {"h", "help"}, {"V", "version"}, {"q", "quiet"}, {"o", "output"}};
  for (size_t k = 0; k < sizeof short_names / sizeof *short_names; k++)
    if (strcmp(name, short_names[k][0]) == 0) return short_names[k][1];
  return name;
}

bool arguments_next(Arguments *arguments, Argument *argument) {
  if (*arguments->rest && !arguments->options_have_ended && strcmp(*arguments->rest, "--") == 0) {
    arguments->options_have_ended = true;
    arguments->rest++;
  }
  const char *word = *arguments->rest;
  if (!word) return false;
  arguments->rest++;
  *argument = (Argument){.value = word};
  if (arguments->options_have_ended || !is_option(word)) return true;

  word += word[1] == '-' ? 2 : 1;
  const char *equals = strchr(word, '='), *next = *arguments->rest;
  snprintf(argument->name, sizeof argument->name, "%.*s", (int)strcspn(word, "="), word);
  const LminOption *option = lmin_option_named(long_name(argument->name));
  if (option) snprintf(argument->name, sizeof argument->name, "%s", option->name);
  if (equals)
    argument->value = equals + 1;
  else if (!option || !option->argument)
    argument->value = "true";
  else
    argument->value = next && strncmp(next, "--", 2) != 0 ? *arguments->rest++ : NULL;
  return true;
}

const char *arguments_find(Arguments arguments, const char *name) {
  const char *value = NULL;
  for (Argument argument; arguments_next(&arguments, &argument);)
    if (strcmp(argument.name, name) == 0) value = argument.value;
  return value;
}
