// GCC 12 calls the deliberately undefined operands in its own AVX-512 header uninitialized (GCC bug 105593).
// Reading that header first, with those warnings off, silences them there and keeps them for all other code.
#pragma once

#if defined(__AVX512F__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif
