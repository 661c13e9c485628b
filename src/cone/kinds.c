/* The operations of each kind of block. */
#include "cone/cone.h"

static const ConeOps KINDS[BLOCK_KINDS] = {
    [BLOCK_PSD] = {&psd_spectral, &psd_metric, NULL, NULL},
    [BLOCK_QUADRATIC] = {&second_order_spectral, &second_order_metric, &second_order_vector, NULL},
    [BLOCK_ROTATED] = {&second_order_spectral, &second_order_metric, &second_order_vector, NULL},
    [BLOCK_EXPONENTIAL] = {&hypograph_spectral, &hypograph_metric, &hypograph_vector, &exponential_cone},
    [BLOCK_DUAL_EXPONENTIAL] = {&hypograph_spectral, &hypograph_metric, &hypograph_vector, NULL},
    [BLOCK_POWER] = {&hypograph_spectral, &hypograph_metric, &hypograph_vector, &power_cone},
    [BLOCK_DUAL_POWER] = {&hypograph_spectral, &hypograph_metric, &hypograph_vector, NULL}};

const ConeOps *cone_ops(BlockKind kind) {
  return &KINDS[kind];
}

const VectorOps *vector_cone(const Block *block) {
  return KINDS[block->kind].vector;
}
