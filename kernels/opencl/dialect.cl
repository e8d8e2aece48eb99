// OpenCL's words for what a kernel needs. With contraction off, each operation rounds once, to
// nearest. In single precision that also takes the option -cl-fp32-correctly-rounded-divide-sqrt.

#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL FP_CONTRACT OFF

typedef uint u32;
typedef ulong u64;
typedef long i64;

#define INLINE static inline __attribute__((always_inline))
#define GLOBAL __global
#define SHARED __local
#define RESTRICT restrict
#define BARRIER barrier(CLK_LOCAL_MEM_FENCE)
#define THREAD get_local_id(0)
#define BLOCK_X get_group_id(0)
#define BLOCK_Y get_group_id(1)
#define BLOCKS_Y get_num_groups(1)

#define add(a, b) ((a) + (b))
#define sub(a, b) ((a) - (b))
#define mul(a, b) ((a) * (b))
#ifdef INEXACT_SINGLE_QUOTIENTS
// A device without that option takes the way through double precision, which rounds to the same bits.
#define quotient(a, b) ((real)((double)(a) / (double)(b)))
#define root(a) ((real)sqrt((double)(a)))
#else
#define quotient(a, b) ((a) / (b))
#define root sqrt
#endif
#define whole floor
#define fused fma
#define to_f32(a) ((float)as_int(a))
#define as_f32 as_float
#define as_u32 as_uint
#define as_f64 as_double
#define as_u64 as_ulong

// Atomics of 64 bits are an extension, so the halves are added apart. Every carry is seen by exactly one addition.
INLINE void add_atomically(GLOBAL u64* sum, u64 a)
{
    volatile GLOBAL u32* halves = (volatile GLOBAL u32*)sum;
    const u32 low = (u32)a, high = (u32)(a >> 32) + (atomic_add(halves, low) > ~low);
    if (high != 0) atomic_add(halves + 1, high);
}
