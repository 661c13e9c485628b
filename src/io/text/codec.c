/* Each packs at a low level: the files are large, and writing them should not take longer than solving. */
#include "io/text/packed_file.h"

#include <zlib.h>

static void advance(Flow *flow, size_t in_left, size_t out_left) {
  flow->in += flow->in_left - in_left;
  flow->out += flow->out_left - out_left;
  flow->in_left = in_left;
  flow->out_left = out_left;
}

enum { GZIP_LEVEL = 3, GZIP_WINDOW = MAX_WBITS + 16, GZIP_MEMORY_LEVEL = 8 };

static bool gzip_begin(Flow *flow) {
  z_stream *stream = flow->state;
  return (flow->packs ? deflateInit2(stream, GZIP_LEVEL, Z_DEFLATED, GZIP_WINDOW, GZIP_MEMORY_LEVEL,
                                     Z_DEFAULT_STRATEGY)
                      : inflateInit2(stream, GZIP_WINDOW)) == Z_OK;
}

static FlowStatus gzip_step(Flow *flow) {
  z_stream *stream = flow->state;
  stream->next_in = (Bytef *)flow->in, stream->avail_in = (uInt)flow->in_left;
  stream->next_out = (Bytef *)flow->out, stream->avail_out = (uInt)flow->out_left;
  const int code =
      flow->packs ? deflate(stream, flow->is_last ? Z_FINISH : Z_NO_FLUSH) : inflate(stream, Z_NO_FLUSH);
  advance(flow, stream->avail_in, stream->avail_out);
  return code == Z_STREAM_END                  ? FLOW_HAS_ENDED
         : code == Z_OK || code == Z_BUF_ERROR ? FLOW_GOES_ON
                                               : FLOW_HAS_FAILED;
}

static void gzip_end(Flow *flow) {
  (flow->packs ? deflateEnd : inflateEnd)(flow->state);
}

#ifdef LMIN_HAS_BZIP2
#include <bzlib.h>

enum { BZIP2_LEVEL = 9 }; /* only the size of a block, and no slower than the others */

static bool bzip2_begin(Flow *flow) {
  return (flow->packs ? BZ2_bzCompressInit(flow->state, BZIP2_LEVEL, 0, 0)
                      : BZ2_bzDecompressInit(flow->state, 0, 0)) == BZ_OK;
}

static FlowStatus bzip2_step(Flow *flow) {
  bz_stream *stream = flow->state;
  stream->next_in = flow->in, stream->avail_in = (unsigned)flow->in_left;
  stream->next_out = flow->out, stream->avail_out = (unsigned)flow->out_left;
  const int code =
      flow->packs ? BZ2_bzCompress(stream, flow->is_last ? BZ_FINISH : BZ_RUN) : BZ2_bzDecompress(stream);
  advance(flow, stream->avail_in, stream->avail_out);
  return code == BZ_STREAM_END ? FLOW_HAS_ENDED : code >= BZ_OK ? FLOW_GOES_ON : FLOW_HAS_FAILED;
}

static void bzip2_end(Flow *flow) {
  (flow->packs ? BZ2_bzCompressEnd : BZ2_bzDecompressEnd)(flow->state);
}

#define BZIP2_OPS (&(const CodecOps){sizeof(bz_stream), bzip2_begin, bzip2_step, bzip2_end})
#else
#define BZIP2_OPS NULL
#endif

#ifdef LMIN_HAS_XZ
#include <lzma.h>

enum { XZ_LEVEL = 1 };
/* Enough for the largest dictionary that xz makes. */
#define XZ_MEMORY (UINT64_C(2) << 30)

static bool xz_begin(Flow *flow) {
  return (flow->packs ? lzma_easy_encoder(flow->state, XZ_LEVEL, LZMA_CHECK_CRC64)
                      : lzma_stream_decoder(flow->state, XZ_MEMORY, 0)) == LZMA_OK;
}

static FlowStatus xz_step(Flow *flow) {
  lzma_stream *stream = flow->state;
  stream->next_in = (const uint8_t *)flow->in, stream->avail_in = flow->in_left;
  stream->next_out = (uint8_t *)flow->out, stream->avail_out = flow->out_left;
  const lzma_ret code = lzma_code(stream, flow->is_last ? LZMA_FINISH : LZMA_RUN);
  advance(flow, stream->avail_in, stream->avail_out);
  return code == LZMA_STREAM_END                     ? FLOW_HAS_ENDED
         : code == LZMA_OK || code == LZMA_BUF_ERROR ? FLOW_GOES_ON
                                                     : FLOW_HAS_FAILED;
}

static void xz_end(Flow *flow) {
  lzma_end(flow->state);
}

#define XZ_OPS (&(const CodecOps){sizeof(lzma_stream), xz_begin, xz_step, xz_end})
#else
#define XZ_OPS NULL
#endif

#ifdef LMIN_HAS_ZSTD
#include <zstd.h>

enum { ZSTD_LARGEST_WINDOW = 31 }; /* that of zstd --long=31, as a power of two */

typedef struct {
  ZSTD_CCtx *packer;
  ZSTD_DCtx *unpacker;
} Zstd;

static bool zstd_begin(Flow *flow) {
  Zstd *zstd = flow->state;
  if (flow->packs) {
    zstd->packer = ZSTD_createCCtx();
    return zstd->packer && !ZSTD_isError(ZSTD_CCtx_setParameter(zstd->packer, ZSTD_c_checksumFlag, 1));
  }
  zstd->unpacker = ZSTD_createDCtx();
  return zstd->unpacker &&
         !ZSTD_isError(ZSTD_DCtx_setParameter(zstd->unpacker, ZSTD_d_windowLogMax, ZSTD_LARGEST_WINDOW));
}

static FlowStatus zstd_step(Flow *flow) {
  const Zstd *zstd = flow->state;
  ZSTD_inBuffer in = {flow->in, flow->in_left, 0};
  ZSTD_outBuffer out = {flow->out, flow->out_left, 0};
  const size_t rest = flow->packs ? ZSTD_compressStream2(zstd->packer, &out, &in,
                                                         flow->is_last ? ZSTD_e_end : ZSTD_e_continue)
                                  : ZSTD_decompressStream(zstd->unpacker, &out, &in);
  advance(flow, in.size - in.pos, out.size - out.pos);
  return ZSTD_isError(rest)                             ? FLOW_HAS_FAILED
         : rest == 0 && (flow->is_last || !flow->packs) ? FLOW_HAS_ENDED
                                                        : FLOW_GOES_ON;
}

static void zstd_end(Flow *flow) {
  const Zstd *zstd = flow->state;
  ZSTD_freeCCtx(zstd->packer);
  ZSTD_freeDCtx(zstd->unpacker);
}

#define ZSTD_OPS (&(const CodecOps){sizeof(Zstd), zstd_begin, zstd_step, zstd_end})
#else
#define ZSTD_OPS NULL
#endif

/* The last is for the sixteen kinds of skippable frame, one of which pzstd puts first. */
static const Codec CODECS[] = {
    {"gzip", ".gz", "\x1f\x8b", 0, &(const CodecOps){sizeof(z_stream), gzip_begin, gzip_step, gzip_end}},
    {"bzip2", ".bz2", "BZh", 0, BZIP2_OPS},
    {"xz", ".xz", "\xfd\x37zXZ", 0, XZ_OPS},
    {"zstd", ".zst", "\x28\xb5\x2f\xfd", 0, ZSTD_OPS},
    {"zstd", ".zstd", "\x50\x2a\x4d\x18", 0x0f, ZSTD_OPS}};

enum { CODEC_COUNT = sizeof CODECS / sizeof *CODECS };

const Codec *codec_by_content(const char *bytes, size_t count) {
  for (const Codec *codec = CODECS; codec < CODECS + CODEC_COUNT; codec++)
    if (count >= strlen(codec->magic) && (bytes[0] & ~codec->free_bits) == codec->magic[0] &&
        memcmp(bytes + 1, codec->magic + 1, strlen(codec->magic) - 1) == 0)
      return codec;
  return NULL;
}

const Codec *codec_strip_suffix(Token *name) {
  for (const Codec *codec = CODECS; codec < CODECS + CODEC_COUNT; codec++)
    if (token_strip(name, codec->suffix)) return codec;
  return NULL;
}
