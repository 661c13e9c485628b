/* Proves that a polyhedron has a point next to a given one. Not collective. */
#ifndef LMIN_CHECK_PROOF_EXISTENCE_H
#define LMIN_CHECK_PROOF_EXISTENCE_H

#include "check/proof/budget.h"
#include "check/proof/polyhedron.h"

#define TIGHT_SLACK 0x1p-84 /* of polyhedron_terms: an inequality with less scaled slack is an equation */

/* Whether a variable is exactly zero, or exactly at an end of its box. */
bool variable_stays(Enclosure value, Interval box);

/* `point` comes with no radii. If the result is true it has gained some, and within them lies a point that
 * meets every constraint exactly. A variable that stays gets no radius. */
bool polyhedron_has_point_near(const Polyhedron *polyhedron, Enclosure *point, Budget *budget);

#endif /* LMIN_CHECK_PROOF_EXISTENCE_H */
