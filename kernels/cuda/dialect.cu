// CUDA's words for what a kernel needs. Each operation is an intrinsic that rounds once,
// to nearest, so no compiler option can fuse or approximate it. Do not pass --ftz=true.

typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

#define INLINE __device__ __forceinline__
#define GLOBAL
#define SHARED __shared__
#define RESTRICT __restrict__
#define BARRIER __syncthreads()
#define THREAD threadIdx.x
#define BLOCK_X blockIdx.x
#define BLOCK_Y blockIdx.y
#define BLOCKS_Y gridDim.y

INLINE float add(float a, float b) { return __fadd_rn(a, b); }
INLINE float sub(float a, float b) { return __fsub_rn(a, b); }
INLINE float mul(float a, float b) { return __fmul_rn(a, b); }
INLINE float quotient(float a, float b) { return __fdiv_rn(a, b); }
INLINE float root(float a) { return __fsqrt_rn(a); }
INLINE float whole(float a) { return floorf(a); }
INLINE float fused(float a, float b, float c) { return __fmaf_rn(a, b, c); }
INLINE float to_f32(u32 a) { return __int2float_rn((int)a); }
INLINE float as_f32(u32 a) { return __uint_as_float(a); }
INLINE u32 as_u32(float a) { return __float_as_uint(a); }

INLINE double add(double a, double b) { return __dadd_rn(a, b); }
INLINE double sub(double a, double b) { return __dsub_rn(a, b); }
INLINE double mul(double a, double b) { return __dmul_rn(a, b); }
INLINE double quotient(double a, double b) { return __ddiv_rn(a, b); }
INLINE double root(double a) { return __dsqrt_rn(a); }
INLINE double whole(double a) { return floor(a); }
INLINE double fused(double a, double b, double c) { return __fma_rn(a, b, c); }
INLINE double as_f64(u64 a) { return __longlong_as_double((long long)a); }
INLINE u64 as_u64(double a) { return (u64)__double_as_longlong(a); }

INLINE void add_atomically(u64* sum, u64 a) { atomicAdd(sum, a); }
