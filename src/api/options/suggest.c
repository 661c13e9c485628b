#include "api/options/options.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>

enum { LONGEST_WORD = 40, SHORTEST_PART = 3 }; /* every option's name is shorter than LONGEST_WORD */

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

const char *option_suggestion(const char *typed) {
  if (strlen(typed) > LONGEST_WORD) return NULL;
  const int length = (int)strlen(typed);
  const char *best = NULL;
  for (int k = 0, shortest = INT_MAX; k < OPTION_COUNT; k++) {
    const char *word = option_table[k].about.name;
    const int distance = edit_distance(typed, length, word, (int)strlen(word));
    /* A word is near if a third of the letters are wrong, or if it was cut short or spelled out. */
    const bool is_part = length >= SHORTEST_PART && (strstr(word, typed) || strstr(typed, word));
    if ((distance <= (length + 1) / 3 || is_part) && distance < shortest) best = word, shortest = distance;
  }
  return best;
}
