#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "dist/reduce.h"
#include "io/atomic_file.h"
#include "io/problem_file.h"
#include "support/harness.h"

#define MPS_HEAD "NAME\nROWS\n N z\n G r\nCOLUMNS\n"
#define MPS_BODY MPS_HEAD " u z 3 r 1\n v z 2 r 4\n"
#define MPS_TAIL "RHS\n b r 7\nBOUNDS\n UP b v 5\nENDATA\n"
#define LP_HEAD "min\n 3 u + 2 v\nst\n"
#define CBF_HEAD "VER\n3\nOBJSENSE\nMIN\n"

/* The file has no suffix, so its format is told by content. Gives the fingerprint, or 0 for a refusal. */
static uint64_t read_bytes(const char *bytes, size_t count) {
  char path[64];
  snprintf(path, sizeof path, "/tmp/lmin-test-input-%.0f", broadcast_value(world, getpid()));
  team_forget_error(world);
  assert_ok(atomic_file_put(world, path, bytes, count));
  Model *model = NULL;
  const LminCode code = problem_read(world, path, 0, &model);
  if (world->rank == 0) unlink(path);
  assert_true(code == LMIN_OK || code == LMIN_ERROR_INPUT);
  const uint64_t fingerprint = model ? model_fingerprint(model) : 0;
  model_destroy(model);
  return fingerprint;
}

static void spellings_of_one_problem_agree(void **state) {
  (void)state;
  static const char *const texts[] = {
      MPS_BODY MPS_TAIL,
      MPS_HEAD " u z 3\n v z 2 r 4\n u r 1\n" MPS_TAIL,
      MPS_BODY "RHS\n r 7\nBOUNDS\n UP v 5\n UP u Infinity\nENDATA",
      "* note\rrows\rn z\rg r\rcolumns\ru z 3 r 1\rv z 2 r 4\rrhs\rRHS r 7\rbounds\rup b v 5\rendata\r",
      "ROWS\n N  z\n G  r 1\nCOLUMNS\n    u 1       z         3\n              r 1       1              $ "
      "note\n"
      "    v 1       z         2              r 1       4\nRHS\n              r 1       7\n"
      "BOUNDS\n UP           v 1       5\nENDATA\n",
      "OBJNAME\n z\nROWS\n N other\n N z\n G r\nCOLUMNS\n \xe6\x9c\xa8 z 3 r 1\n v z 2 r 4\n v other "
      "9\n" MPS_TAIL,
      LP_HEAD " u + 4 v >= 7\nbounds\n v <= 5\nend",
      "\\* PuLP *\\\nMinimize\nOBJ: 3 u + 2 v\nSubject To\n_C1: u + 4 v\n >= 7\nBounds\n 0 <= v <= 5\nEnd\n",
      "\\* Pyomo *\\\n\nmin \no:\n+3 x(1)\n+2 x(2)\n\ns.t.\n\nc_l_(1)_:\n+1 x(1)\n+4 x(2)\n>= 7\n\nbounds\n"
      "   0 <= x(1) <= +inf\n   0 <= x(2) <= 5\nend\n",
      "\\ HiGHS\nmin\n obj: +3 .u +2 v \nst\n ..0: +1 .u +4 v >= +7\nbounds\n v <= 5\nbin\ngen\nsemi\nend\n",
      "MINIMISE 30e-1 e+2*e1\nSUCH THAT\nend: 8=<e- -4e1e1 \\ a note\n"
      "-36 e1 + 1\nBOUND\n5>e1 e<1e30\nEND\n",
      "min\n 3\n gen + 2 x[-1]\nst bounds : 7 <= gen + 4 x[-1] <= inf\nBounds\n gen >= 0\n x[-1] < 5\nEnd\n"};
  const uint64_t expected = read_bytes(texts[0], strlen(texts[0]));
  assert_true(expected != 0);
  for (size_t k = 1; k < sizeof texts / sizeof *texts; k++)
    if (read_bytes(texts[k], strlen(texts[k])) != expected) fail_msg("text %zu: %s", k, world->message);
  for (size_t width = 2; width <= 4; width += 2) /* UTF-16 and UTF-32, in both byte orders */
    for (size_t shift = 0; shift < width; shift += width - 1) {
      char wide[4 * sizeof(MPS_BODY MPS_TAIL)] = {0};
      for (size_t k = 0; texts[0][k]; k++) wide[width * k + shift] = texts[0][k];
      assert_true(read_bytes(wide, width * strlen(texts[0])) == expected);
    }
}

static void refusals_name_the_line_and_the_cause(void **state) {
  (void)state;
  static const char *const cases[][2] = {
      {"", "empty"},
      {"hello\n", "neither its name nor its content"},
      {MPS_BODY " v r 2\n" MPS_TAIL, "line 8: duplicate of the entry in line 7"},
      {MPS_BODY " w r 2,5\n" MPS_TAIL, "decimal comma"},
      {MPS_BODY " w r 1e999\n" MPS_TAIL, "line 8: the value '1e999' is not finite"},
      {MPS_BODY " w q 1\n" MPS_TAIL, "line 8: the row 'q' is not in"},
      {MPS_BODY "RHS\n b r 1\n b r 2\nENDATA\n",
       "line 10: duplicate of the right-hand side of row 'r' in line 9"},
      {MPS_BODY "BOUNDS\n UP b w 1\nENDATA\n", "line 9: the column 'w'"},
      {MPS_BODY "BOUNDS\n BV b u\nENDATA\n", "integer variables"},
      {MPS_BODY "QUADOBJ\n u w 1\nENDATA\n", "line 9: the column 'w'"},
      {MPS_BODY "QUADOBJ\n u v 1\n v u 1\nENDATA\n", "line 10: duplicate of the entry in line 9"},
      {MPS_BODY "QMATRIX\n u u 1\n v v 1\n u v 1\nENDATA\n", "symmetric"},
      {MPS_BODY "QCMATRIX s\n u u 1\nENDATA\n", "line 8: QCMATRIX names the row 's'"},
      {MPS_BODY "CSECTION k 0 PEXP\n u\n v\nENDATA\n", "has 2 members, and needs 3"},
      {MPS_BODY "CSECTION k 1 PPOW\nENDATA\n", "line 8: a power cone needs an exponent"},
      {"min\n [ u ^ 2 ]\nst\nend\n", "'/ 2'"},
      {"ROWS\n N z\n G r\n L r\nCOLUMNS\n", "line 4: duplicate of the row 'r' in line 3"},
      {LP_HEAD " u >= 1\n", "ends early"},
      {LP_HEAD " u >= 1 + v\n - u >= 2\nend\n", "line 4: expected the end of the line"},
      {LP_HEAD " u >= v\nend\n", "line 4: expected a number, but found 'v'"},
      {LP_HEAD " u v >= 1\nend\n", "line 4: expected a sign or a comparison"},
      {LP_HEAD " 1,5u >= 1\nend\n", "decimal commas"},
      {LP_HEAD " 2 (u + v) >= 1\nend\n", "multiplied out"},
      {LP_HEAD " \xe2\x88\x92u >= 1\nend\n", "typeset"},
      {LP_HEAD " 1e999 u >= 1\nend\n", "only a limit may be infinite"},
      {LP_HEAD " u >= inf\nend\n", "infinite limit"},
      {LP_HEAD " 1 <= u >= 0\nend\n", "a range needs"},
      {LP_HEAD " 2 (u+v) >= 1\nend\n", "'(u+v)' is no name"},
      {LP_HEAD "bounds\n u-v <= 1\nend\n", "line 5: expected a comparison or 'free', but found 'u-v'"},
      {"min\n +1 3 +1 4\nst\nbounds\n 3 <= 4\nend\n", "line 5: either '3' or '4'"},
      {LP_HEAD " r: [ u ^ 2 ] >= 1\nend\n", "line 4: the quadratic constraint is not convex"},
      {LP_HEAD " r: [ u ^ 2 ] = 1\nend\n", "it is an equation"},
      {LP_HEAD " r: [ u ^ 2 + 3 u * v + v ^ 2 ] <= 1\nend\n", "its products outweigh"},
      {LP_HEAD " r: u * v <= 1\nend\n", "quadratic"},
      {LP_HEAD " r: u = 1 -> v >= 1\nend\n", "indicator"},
      {LP_HEAD "Binaries\n u\nend\n", "line 5: integer variables"},
      {LP_HEAD "Semi-continuous\n u\nend\n", "semi-continuous"},
      {"max: 3u + 2v;\n", "lp_solve"},
      {"MATLAB 5.0 MAT-file, Platform: GLNXA64", ".mat format"},
      {"1\n1\n2\n1\n0 1\n1 0\n1 0\n0 1\n", "may be the dense SDPA format"},
      {"1\n1\n2\n1\n1 1 1 2 1\n1 1 2 1 1\n", "line 6: duplicate of the entry in line 5"},
      {"2\n1\n2\n1,5 2,5\n1 1 1 1 1\n", "decimal commas"},
      {"1\n1\n2\n1\n1 1 1 1 2,5\n", "decimal commas"},
      {"1\n1\n-2\n1\n1 1 1 2 1\n", "line 5: the entry lies off the diagonal"},
      {"1\n1\n2\n1\n1 1 1 1 1\n*INTEGER\n*1\n", "integer variables"},
      {"1\n1\n2000000000\n1\n", "line 3: the block size"},
      {"1\n1\n-999999999999\n1\n", "line 3: the problem is too large"},
      {CBF_HEAD "VAR\n999999999999 1\nF 999999999999\nOBJACOORD\n1\n0 1\n", "too large"},
      {CBF_HEAD "VAR\n3 1\nF 2\n", "add up to 2"},
      {CBF_HEAD "VAR\n3 1\n@0:POW 3\n", "power cone"},
      {CBF_HEAD "VAR\n4 1\nEXP 4\n", "more than 3 entries"},
      {CBF_HEAD "VAR\n2 1\nF 2\nOBJACOORD\n2\n0 1\n", "ends early, inside OBJACOORD"},
      {CBF_HEAD "VAR\n2 1\nF 2\nCON\n1 1\nL+ 1\nBCOORD\n2\n0 1\n0 2\n",
       "line 14: duplicate of the entry in line 13"}};
  for (size_t k = 0; k < sizeof cases / sizeof *cases; k++)
    if (read_bytes(cases[k][0], strlen(cases[k][0])) != 0 || !strstr(world->message, cases[k][1]))
      fail_msg("expected '%s', not '%s'", cases[k][1], world->message);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(spellings_of_one_problem_agree),
                                     cmocka_unit_test(refusals_name_the_line_and_the_cause)};
  return RUN_TESTS(tests);
}
