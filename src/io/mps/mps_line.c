/* A line is read by its words if that makes sense, and otherwise by column position, provided that all lines
 * so far keep to the fixed columns. Once a name has had a space in it, position comes first. */
#include "io/mps/mps.h"

#include <math.h>

#include "io/size_limits.h"
#include "io/text/number.h"

/* The six fields of the fixed format. Free lines are put into the same. */
enum { CODE, NAME, FIRST_NAME, FIRST_VALUE, SECOND_NAME, SECOND_VALUE, FIELDS };

/* Why a reading of a line makes no sense: "<subject> '<word>' <cause>", or the cause alone. */
typedef struct {
  const char *subject;
  Token word;
  const char *cause;
} Objection;

static bool object(Objection *objection, const char *subject, Token word, const char *cause) {
  *objection = (Objection){subject, word, cause};
  return false;
}

/* Takes `width` columns off the line, each a byte or else a UTF-8 character. */
static Token take_columns(Token *line, size_t width, bool by_character) {
  size_t length = 0;
  for (; width > 0 && length < line->length; width--) {
    length++;
    while (by_character && length < line->length && (line->text[length] & 0xc0) == 0x80) length++;
  }
  const Token taken = {line->text, length};
  *line = (Token){line->text + length, line->length - length};
  return token_trim(taken);
}

static bool split_columns(Token line, bool by_character, Token *field) {
  static const size_t gap[FIELDS] = {1, 1, 2, 2, 3, 2}, width[FIELDS] = {2, 8, 8, 12, 8, 23};
  bool in_comment = false;
  for (int k = 0; k < FIELDS; k++) {
    if (take_columns(&line, gap[k], by_character).length > 0 && !in_comment) return false;
    if (k == SECOND_VALUE && !in_comment && line.length > width[k] && !is_blank(line.text[width[k] - 1]))
      return false; /* columns 73 on may hold a card's number, but not the end of a value */
    field[k] = take_columns(&line, width[k], by_character);
    if (k == SECOND_NAME && field[k].length > 0 && field[k].text[0] == '$') in_comment = true;
    if (in_comment) field[k].length = 0;
  }
  return in_comment || token_trim(line).length <= 8;
}

static bool bound_needs_value(Token code) {
  return !token_is(code, "FR") && !token_is(code, "MI") && !token_is(code, "PL") && !token_is(code, "BV");
}

/* A word that starts with $ begins a comment, if it follows a whole record and names no row. */
static int count_before_comment(const MpsSyntax *syntax, Section section, const MpsLine *line) {
  for (int k = section >= SECTION_BOUNDS ? 3 : 2; k < line->word_count; k++)
    if (line->words[k].text[0] == '$' && name_table_find(syntax->rows, line->words[k]) < 0) return k;
  return line->word_count;
}

static bool split_free(const MpsSyntax *syntax, Section section, const MpsLine *line, Token *field) {
  const int count = count_before_comment(syntax, section, line);
  for (int k = 0; k < FIELDS; k++) field[k] = (Token){"", 0};
  int word = 0, next = NAME;
  if (section == SECTION_ROWS || section == SECTION_BOUNDS) field[CODE] = line->words[word++];
  /* The name of a set may be left out. */
  if (section == SECTION_BOUNDS && count < (bound_needs_value(field[CODE]) ? 4 : 3)) next++;
  if ((section == SECTION_RHS || section == SECTION_RANGES) && count % 2 == 0) next++;
  while (word < count && next < FIELDS) field[next++] = line->words[word++];
  return word == count;
}

static bool understand_row(const Token *field, MpsRecord *record, Objection *objection) {
  static const char *const kinds[] = {"N", "E", "L", "G"};
  record->row_kind = 0;
  for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++)
    if (token_is(field[CODE], kinds[k])) record->row_kind = kinds[k][0];
  if (!record->row_kind) return object(objection, "the row type", field[CODE], "is not N, E, L or G");
  if (field[NAME].length == 0) return object(objection, NULL, field[NAME], "the row has no name");
  for (int k = FIRST_NAME; k < FIELDS; k++)
    if (field[k].length > 0) return object(objection, "the word", field[k], "follows the row's name");
  return true;
}

static bool understand_pairs(const MpsSyntax *syntax, Section section, const Token *field, MpsRecord *record,
                             Objection *objection) {
  if (field[CODE].length > 0) return object(objection, "the word", field[CODE], "is out of place");
  record->pair_count = field[SECOND_NAME].length > 0 || field[SECOND_VALUE].length > 0 ? 2 : 1;
  for (int k = 0; k < record->pair_count; k++) {
    const Token row = field[FIRST_NAME + 2 * k], value = field[FIRST_VALUE + 2 * k];
    if (row.length == 0 || value.length == 0)
      return object(objection, NULL, row,
                    section == SECTION_PRODUCTS ? "incomplete entry: it needs two columns and a value"
                                                : "incomplete entry: each row's name needs a value after it");
    record->other[k] = row;
    record->row[k] = section == SECTION_PRODUCTS ? 0 : name_table_find(syntax->rows, row);
    if (record->row[k] < 0) return object(objection, "the row", row, "is not in the ROWS section");
    if (!number_parse(value, &record->value[k]) ||
        ((section == SECTION_COLUMNS || section == SECTION_PRODUCTS) && isinf(record->value[k])))
      return object(objection, "the value", value, number_fault(value));
  }
  return true;
}

static bool understand_bound(const Token *field, MpsRecord *record, Objection *objection) {
  static const char *const kinds[BOUND_KINDS] = {"LO", "UP", "FX", "FR", "MI", "PL"};
  const Token code = field[CODE], value = field[FIRST_VALUE];
  if (token_is(code, "BV") || token_is(code, "LI") || token_is(code, "UI"))
    return object(objection, "integer variables (the bound type", code, ") are not supported");
  if (token_is(code, "SC") || token_is(code, "SI"))
    return object(objection, "semi-continuous variables (the bound type", code, ") are not supported");
  for (record->bound = 0; record->bound < BOUND_KINDS && !token_is(code, kinds[record->bound]);)
    record->bound++;
  if (record->bound == BOUND_KINDS)
    return object(objection, "the bound type", code, "is not LO, UP, FX, FR, MI or PL");
  record->column = field[FIRST_NAME];
  record->value[0] = 0;
  if (record->column.length == 0 || (value.length == 0 && bound_needs_value(code)))
    return object(objection, NULL, code, "incomplete bound: it needs a type, a set, a column and a value");
  if (value.length > 0 && !number_parse(value, &record->value[0]))
    return object(objection, "the value", value, number_fault(value));
  for (int k = SECOND_NAME; k < FIELDS; k++)
    if (field[k].length > 0) return object(objection, "the word", field[k], "follows the bound's value");
  return true;
}

static bool understand(const MpsSyntax *syntax, Section section, const Token *field, MpsRecord *record,
                       Objection *objection) {
  record->name = field[NAME];
  for (int k = NAME; k <= SECOND_NAME; k++)
    if (k != FIRST_VALUE && field[k].length > LONGEST_NAME)
      return object(objection, "the name", field[k], "is longer than the limit of 4096 bytes");
  if (section == SECTION_ROWS) return understand_row(field, record, objection);
  if (section == SECTION_BOUNDS) return understand_bound(field, record, objection);
  return understand_pairs(syntax, section, field, record, objection);
}

static bool has_space(Token name) {
  return memchr(name.text, ' ', name.length) != NULL;
}

static bool report(const MpsSyntax *syntax, Objection objection) {
  const char *cut = syntax->input->line_is_open ? "; the file ends here, before ENDATA" : "";
  if (!objection.subject) return text_fail(syntax->input, "%s%s", objection.cause, cut);
  return text_fail(syntax->input, "%s '%s'%s%s%s", objection.subject, token_shown(objection.word).text,
                   objection.cause[0] == ')' ? "" : " ", objection.cause, cut);
}

bool mps_line_parse(MpsSyntax *syntax, Section section, const MpsLine *line, MpsRecord *record) {
  Token fixed[FIELDS], words[FIELDS];
  const bool fits = (!syntax->is_free || syntax->has_spaces) &&
                    !memchr(line->text.text, '\t', line->text.length) &&
                    (split_columns(line->text, false, fixed) || split_columns(line->text, true, fixed));
  syntax->is_free |= !fits;
  /* Words cannot tell "FR column value" from "FR set column". */
  const bool position_first =
      fits && (syntax->has_spaces || (section == SECTION_BOUNDS && !has_space(fixed[FIRST_NAME])));
  Objection by_position = {0}, by_words = {.cause = "the line has too many fields"};
  if (position_first && understand(syntax, section, fixed, record, &by_position)) return true;
  if (split_free(syntax, section, line, words) && understand(syntax, section, words, record, &by_words))
    return true;
  if (fits && !position_first && understand(syntax, section, fixed, record, &by_position)) {
    syntax->has_spaces = has_space(record->name);
    return true;
  }
  return report(syntax, fits && syntax->has_spaces ? by_position : by_words);
}
