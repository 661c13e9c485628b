/* Point-to-point calls, and requests. A rank has one link out and one link in, each of which carries one
 * message at a time while the rank computes. For every message, the sender puts a *stamp* on the shadow, with
 * the same tag: the time at which its first byte arrives. A sender never waits for its receiver. */
#define _GNU_SOURCE
#include <math.h>
#include <search.h>
#include <stdint.h>
#include <stdlib.h>

#include "clock.h"

typedef enum { SEND, RECEIVE, COLLECTIVE } Kind;

/* What a request stands for. */
typedef struct {
  MPI_Request request;
  Kind kind;
  bool is_persistent, is_active;
  MPI_Comm shadow;
  int peer, tag; /* of a send */
  double bytes;
  double time; /* when a send has left; when a receive was posted, and then when its bytes begin to flow */
  Meeting meeting; /* of a collective call, once `reduction` has completed */
  MPI_Request reduction;
} Transfer;

static double link_out_free_at, link_in_free_at;
static void *transfers; /* a search tree, by request */

static void *allocate(int count, size_t size) {
  void *memory = calloc((size_t)count + 1, size);
  if (!memory) clock_fail("a request", "finds no memory");
  return memory;
}

static int by_request(const void *left, const void *right) {
  const uintptr_t a = (uintptr_t)((const Transfer *)left)->request;
  const uintptr_t b = (uintptr_t)((const Transfer *)right)->request;
  return (a > b) - (a < b);
}

static Transfer *find(MPI_Request request) {
  Transfer **node = tfind(&(Transfer){.request = request}, &transfers, by_request);
  return node ? *node : NULL;
}

static void forget(Transfer *transfer) {
  if (transfer) tdelete(transfer, &transfers, by_request);
  free(transfer);
}

/* Sends that MPI completes at once may share one handle. The latest then stands for all. */
static Transfer *remember(Transfer transfer, MPI_Request request) {
  forget(find(request));
  Transfer *kept = allocate(0, sizeof *kept);
  *kept = transfer;
  kept->request = request;
  if (!tsearch(kept, &transfers, by_request)) clock_fail("a request", "finds no memory");
  return kept;
}

static bool is_priced(int peer) {
  return clock_is_modelling() && peer != MPI_PROC_NULL;
}

static Transfer sending(int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  return (Transfer){
      .kind = SEND, .shadow = shadow_of(comm), .peer = to, .tag = tag, .bytes = bytes_of(count, type)};
}

static Transfer receiving(MPI_Comm comm) {
  return (Transfer){.kind = RECEIVE, .shadow = shadow_of(comm)};
}

static Transfer begun(Transfer transfer) {
  transfer.is_active = true;
  transfer.time = self.now;
  if (transfer.kind == RECEIVE) return transfer;
  const double departure = fmax(self.now, link_out_free_at), stamp = departure + self.latency;
  transfer.time = link_out_free_at = departure + transfer.bytes * self.byte_time;
  self.now += self.overhead;
  self.messages++;
  self.bytes += transfer.bytes;
  PMPI_Send(&stamp, 1, MPI_DOUBLE, transfer.peer, transfer.tag, transfer.shadow);
  return transfer;
}

static Transfer persistent(Transfer transfer) {
  transfer.is_persistent = true;
  return transfer;
}

void meet_later(MPI_Comm comm, Meeting own, MPI_Request request) {
  Transfer *transfer = remember((Transfer){.kind = COLLECTIVE, .is_active = true, .meeting = own}, request);
  PMPI_Iallreduce(MPI_IN_PLACE, &transfer->meeting, 2, MPI_DOUBLE, MPI_MAX, shadow_of(comm),
                  &transfer->reduction);
}

/* Learns the other side's times, once the real transfer has completed with this status. */
static Transfer ended(Transfer *transfer, const MPI_Status *status) {
  if (transfer->kind == RECEIVE) {
    double stamp = 0;
    MPI_Count bytes = 0;
    PMPI_Recv(&stamp, 1, MPI_DOUBLE, status->MPI_SOURCE, status->MPI_TAG, transfer->shadow,
              MPI_STATUS_IGNORE);
    PMPI_Get_elements_x(status, MPI_BYTE, &bytes);
    transfer->time = fmax(transfer->time, stamp);
    transfer->bytes = (double)bytes;
  } else if (transfer->kind == COLLECTIVE) {
    PMPI_Wait(&transfer->reduction, MPI_STATUS_IGNORE);
    transfer->time = transfer->meeting.start + transfer->meeting.duration;
  }
  transfer->is_active = false;
  return *transfer;
}

static void await(Transfer done) {
  if (done.kind == RECEIVE)
    done.time = link_in_free_at = fmax(done.time, link_in_free_at) + done.bytes * self.byte_time;
  self.now = fmax(self.now, done.time);
}

int MPI_Send(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  INSIDE_MPI;
  if (is_priced(to)) await(begun(sending(count, type, to, tag, comm)));
  return PMPI_Send(data, count, type, to, tag, comm);
}

int MPI_Rsend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  return MPI_Send(data, count, type, to, tag, comm);
}

int MPI_Recv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status) {
  INSIDE_MPI;
  MPI_Status own;
  if (status == MPI_STATUS_IGNORE) status = &own;
  const int code = PMPI_Recv(data, count, type, from, tag, comm, status);
  if (code != MPI_SUCCESS || !is_priced(from)) return code;
  Transfer receipt = begun(receiving(comm));
  await(ended(&receipt, status));
  return code;
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request *request) {
  INSIDE_MPI;
  const int code = PMPI_Isend(data, count, type, to, tag, comm, request);
  if (code == MPI_SUCCESS && is_priced(to)) remember(begun(sending(count, type, to, tag, comm)), *request);
  return code;
}

int MPI_Irecv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
              MPI_Request *request) {
  INSIDE_MPI;
  const int code = PMPI_Irecv(data, count, type, from, tag, comm, request);
  if (code == MPI_SUCCESS && is_priced(from)) remember(begun(receiving(comm)), *request);
  return code;
}

int MPI_Sendrecv(const void *in, int sent, MPI_Datatype in_type, int to, int in_tag, void *out, int count,
                 MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status) {
  MPI_Request requests[2];
  MPI_Status statuses[2];
  int code = MPI_Irecv(out, count, type, from, tag, comm, &requests[0]);
  if (code == MPI_SUCCESS) code = MPI_Isend(in, sent, in_type, to, in_tag, comm, &requests[1]);
  if (code == MPI_SUCCESS) code = MPI_Waitall(2, requests, statuses);
  if (code == MPI_SUCCESS && status != MPI_STATUS_IGNORE) *status = statuses[0];
  return code;
}

int MPI_Send_init(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
                  MPI_Request *request) {
  INSIDE_MPI;
  const int code = PMPI_Send_init(data, count, type, to, tag, comm, request);
  if (code == MPI_SUCCESS && is_priced(to))
    remember(persistent(sending(count, type, to, tag, comm)), *request);
  return code;
}

int MPI_Recv_init(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
                  MPI_Request *request) {
  INSIDE_MPI;
  const int code = PMPI_Recv_init(data, count, type, from, tag, comm, request);
  if (code == MPI_SUCCESS && is_priced(from)) remember(persistent(receiving(comm)), *request);
  return code;
}

/* MPI may give a persistent request a new handle when it starts. */
int MPI_Startall(int count, MPI_Request *requests) {
  INSIDE_MPI;
  int code = MPI_SUCCESS;
  for (int k = 0; k < count && code == MPI_SUCCESS; k++) {
    Transfer *known = find(requests[k]);
    code = PMPI_Start(&requests[k]);
    if (!known) continue;
    const Transfer started = *known = begun(*known);
    if (started.request == requests[k]) continue;
    forget(known);
    remember(started, requests[k]);
  }
  return code;
}

int MPI_Start(MPI_Request *request) {
  return MPI_Startall(1, request);
}

int MPI_Request_free(MPI_Request *request) {
  INSIDE_MPI;
  Transfer *known = find(*request);
  if (known && known->is_active && known->kind != SEND)
    clock_fail("freeing an active receive", "is not modelled");
  forget(known);
  return PMPI_Request_free(request);
}

/* A call that completes requests. It clears their handles, so they are copied before. */
typedef struct {
  MPI_Request *handles;
  MPI_Status *statuses, *own_statuses; /* the first is the caller's, or else the second */
} Completion;

static Completion prepare(int count, const MPI_Request *requests, MPI_Status *statuses, bool are_ignored) {
  Completion completion = {allocate(count, sizeof(MPI_Request)), statuses, NULL};
  for (int k = 0; k < count; k++) completion.handles[k] = requests[k];
  if (are_ignored) completion.statuses = completion.own_statuses = allocate(count, sizeof(MPI_Status));
  return completion;
}

static int earliest_first(const void *left, const void *right) {
  const double a = ((const Transfer *)left)->time, b = ((const Transfer *)right)->time;
  return (a > b) - (a < b);
}

/* `count` requests have completed: those of `indices`, or without it the first. Their messages take the link
 * in the order of the model, whatever the real one was. */
static int settle(Completion completion, int code, int count, const int *indices) {
  if (code != MPI_SUCCESS) clock_fail("a request that fails", "is not modelled");
  Transfer *done = allocate(count, sizeof *done);
  size_t known = 0;
  for (int k = 0; k < count; k++) {
    Transfer *transfer = find(completion.handles[indices ? indices[k] : k]);
    if (!transfer || !transfer->is_active) continue;
    done[known++] = ended(transfer, &completion.statuses[k]);
    if (!transfer->is_persistent) forget(transfer);
  }
  qsort(done, known, sizeof *done, earliest_first);
  for (size_t k = 0; k < known; k++) await(done[k]);
  free(done);
  free(completion.handles);
  free(completion.own_statuses);
  return code;
}

int MPI_Waitall(int count, MPI_Request *requests, MPI_Status *statuses) {
  INSIDE_MPI;
  const Completion completion = prepare(count, requests, statuses, statuses == MPI_STATUSES_IGNORE);
  return settle(completion, PMPI_Waitall(count, requests, completion.statuses), count, NULL);
}

int MPI_Waitany(int count, MPI_Request *requests, int *index, MPI_Status *status) {
  INSIDE_MPI;
  const Completion completion = prepare(count, requests, status, status == MPI_STATUS_IGNORE);
  const int code = PMPI_Waitany(count, requests, index, completion.statuses);
  return settle(completion, code, *index != MPI_UNDEFINED, index);
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
  return MPI_Waitany(1, request, &(int){0}, status);
}

int MPI_Waitsome(int count, MPI_Request *requests, int *done, int *indices, MPI_Status *statuses) {
  INSIDE_MPI;
  const Completion completion = prepare(count, requests, statuses, statuses == MPI_STATUSES_IGNORE);
  const int code = PMPI_Waitsome(count, requests, done, indices, completion.statuses);
  return settle(completion, code, *done == MPI_UNDEFINED ? 0 : *done, indices);
}

/* A test that really succeeds is a wait in the model. */
int MPI_Testall(int count, MPI_Request *requests, int *are_done, MPI_Status *statuses) {
  INSIDE_MPI;
  const Completion completion = prepare(count, requests, statuses, statuses == MPI_STATUSES_IGNORE);
  const int code = PMPI_Testall(count, requests, are_done, completion.statuses);
  return settle(completion, code, *are_done ? count : 0, NULL);
}

int MPI_Test(MPI_Request *request, int *is_done, MPI_Status *status) {
  return MPI_Testall(1, request, is_done, status == MPI_STATUS_IGNORE ? MPI_STATUSES_IGNORE : status);
}
