/* Finds the word that a mistyped one was meant to be. */
#ifndef LMIN_API_OPTIONS_SUGGEST_H
#define LMIN_API_OPTIONS_SUGGEST_H

typedef struct {
  const char *typed;
  const char *best; /* NULL while no word is near */
  int distance;     /* that a word must beat */
} Suggestion;

Suggestion suggestion_for(const char *typed);
void suggestion_consider(Suggestion *suggestion, const char *word);

#endif /* LMIN_API_OPTIONS_SUGGEST_H */
