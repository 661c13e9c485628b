#include "api/options/suggest.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>

enum { LONGEST_WORD = 40, SHORTEST_PART = 3 };

static int least(int a, int b) {
  return a < b ? a : b;
}

/* Insertions, deletions, replacements and swaps of neighbours that turn one word into the other. */
static int edit_distance(const char *typed, int rows, const char *word, int columns) {
  int cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
  for (int i = 0; i <= rows; i++)
    for (int j = 0; j <= columns; j++) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      const int replaced = cost[i - 1][j - 1] + (tolower((unsigned char)typed[i - 1]) != word[j - 1]);
      cost[i][j] = least(replaced, least(cost[i - 1][j], cost[i][j - 1]) + 1);
      if (i > 1 && j > 1 && typed[i - 1] == word[j - 2] && typed[i - 2] == word[j - 1])
        cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  return cost[rows][columns];
}

Suggestion suggestion_for(const char *typed) {
  return (Suggestion){.typed = typed, .distance = INT_MAX};
}

void suggestion_consider(Suggestion *suggestion, const char *word) {
  const char *typed = suggestion->typed;
  if (strlen(typed) > LONGEST_WORD || strlen(word) > LONGEST_WORD) return;
  const int length = (int)strlen(typed), distance = edit_distance(typed, length, word, (int)strlen(word));
  /* A word is near if a third of the letters are wrong, or if it was cut short or spelled out. */
  const int is_part = length >= SHORTEST_PART && (strstr(word, typed) || strstr(typed, word));
  if ((distance <= (length + 1) / 3 || is_part) && distance < suggestion->distance)
    *suggestion = (Suggestion){.typed = typed, .best = word, .distance = distance};
}
