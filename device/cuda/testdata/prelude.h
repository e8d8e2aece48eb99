// What CUDA C++ has built in, for compiling a kernel's source with the host's compiler.

#define __global__
#define __device__
#define __forceinline__ static inline
#define __launch_bounds__(...)
#define __shared__ static

struct Index { unsigned x, y, z; };

// The stand-in driver sets these. It runs one block at a time.
extern "C" {
Index threadIdx, blockIdx, gridDim;
void (*__syncthreads)();
}

template <class To, class From> static To bits(From x) {
    static_assert(sizeof(To) == sizeof(From));
    To y;
    __builtin_memcpy(&y, &x, sizeof y);
    return y;
}

static float __fadd_rn(float a, float b) { return a + b; }
static float __fsub_rn(float a, float b) { return a - b; }
static float __fmul_rn(float a, float b) { return a * b; }
static float __fdiv_rn(float a, float b) { return a / b; }
static float __fsqrt_rn(float a) { return __builtin_sqrtf(a); }
static float __fmaf_rn(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
static float __int2float_rn(int a) { return a; }
static float __uint_as_float(unsigned a) { return bits<float>(a); }
static unsigned __float_as_uint(float a) { return bits<unsigned>(a); }
static double __dadd_rn(double a, double b) { return a + b; }
static double __dsub_rn(double a, double b) { return a - b; }
static double __dmul_rn(double a, double b) { return a * b; }
static double __ddiv_rn(double a, double b) { return a / b; }
static double __dsqrt_rn(double a) { return __builtin_sqrt(a); }
static double __fma_rn(double a, double b, double c) { return __builtin_fma(a, b, c); }
static double __longlong_as_double(long long a) { return bits<double>(a); }
static long long __double_as_longlong(double a) { return bits<long long>(a); }
extern "C" float floorf(float);
extern "C" double floor(double);

template <unsigned long... I> struct Sequence {};

template <class... P, unsigned long... I>
static void call(void (*kernel)(P...), const unsigned long long* words, Sequence<I...>) {
    kernel(bits<P>(words[I])...); // which insists that every parameter has 8 bytes
}

// Calls a kernel, unless words is null, and returns its number of parameters.
template <class... P> static int enter(void (*kernel)(P...), const unsigned long long* words) {
    if (words) call(kernel, words, Sequence<__integer_pack(sizeof...(P))...>());
    return sizeof...(P);
}

#define ENTRY(kernel, bound)                                                                   \
    extern "C" int enter_##kernel(const unsigned long long* words) { return enter(kernel, words); } \
    extern "C" const unsigned bound_##kernel = bound;
