/* Which options go together. */
#ifndef LMIN_API_OPTIONS_OPTION_RULES_H
#define LMIN_API_OPTIONS_OPTION_RULES_H

#include "api/options/options.h"

/* Collective. All that can be told before a checkpoint is opened, outputs that cannot be written included. */
LminCode options_check(const Options *options);
/* Not collective. Whether the options suit the method, which a checkpoint may have supplied. */
LminCode options_check_method(const Options *options);

/* Whether an option is given that only splitting and Renegar's schemes know. */
bool options_imply_splitting(const Options *options);

/* Whether the summary goes to a file, and not to the caller's standard output. */
bool options_name_json_file(const Options *options);

/* Collective. Rank 0 alone writes text, so a folder that only it sees will do, if the user can find it. */
void options_warn_of_unshared_text(const Options *options, void (*warn)(void *context, const char *text),
                                   void *context);

/* Collective. The bytes that a rank may use. */
double options_memory(const Options *options);

#endif /* LMIN_API_OPTIONS_OPTION_RULES_H */
