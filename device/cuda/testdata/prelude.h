// What translated PTX needs: its types, its state spaces, and the instructions that are more
// than an expression. Their definitions are those of NVIDIA's "Parallel Thread Execution ISA".
// No header is included, because this is compiled with every kernel.

typedef bool pred;
typedef unsigned char u8, b8;
typedef unsigned short u16, b16;
typedef unsigned u32, b32;
typedef unsigned long long u64, b64;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long long s64;
typedef __int128 s128;
typedef float f32;
typedef double f64;

#define BITS(type, value) __builtin_bit_cast(type, value)

struct Index { unsigned x, y, z; };

// blocks.h sets these. It runs one block at a time.
extern "C" {
Index threadIdx, blockDim, blockIdx, gridDim;
void (*barrier)();
void (*violation)(const char*);
}

#define SPACE(name, size) \
    constexpr u64 name##_size = size; \
    alignas(32) static char name##_space[size + 1]

// enter_NAME calls a kernel, unless words is null, and returns its number of parameters.
#define KERNEL(name, parameters, bound) \
    static void kernel_##name(char* param_space); \
    extern "C" int enter_##name(const u64* words) { \
        if (words) kernel_##name((char*)words); \
        return parameters; \
    } \
    extern "C" const unsigned bound_##name = bound; \
    static void kernel_##name(char* param_space)

// Shared and local memory begin as junk. Thread 0 is the first of its block to run.
#define BEGIN(shared_bytes, local_bytes) \
    SPACE(shared, shared_bytes); \
    constexpr u64 local_size = local_bytes; \
    alignas(32) char local_space[local_bytes + 1]; \
    char* at; \
    if (threadIdx.x == 0) __builtin_memset(shared_space, 0xa5, shared_size); \
    __builtin_memset(local_space, 0xa5, local_size)

// An access that would end a kernel on a card goes here instead.
alignas(32) static char nowhere[32];

static inline char* aligned(u64 address, u64 size) {
    if (!(address & (size - 1))) return (char*)address;
    violation("a misaligned address");
    return nowhere;
}

static inline char* within(char* space, u64 space_size, u64 offset, u64 size) {
    if (offset < space_size && offset + size <= space_size) return aligned((u64)space + offset, size);
    violation("an address outside its state space");
    return nowhere;
}

// Single-precision instructions return an unspecified NaN. This one is unlike the host's, so
// that a kernel which lets the bits of a NaN through differs from the CPU, as on a card.
#define canonical_nan BITS(f32, 0x7fffffff)

static inline f32 canonical(f32 x) { return x == x ? x : canonical_nan; }

// A NaN loses to a number, and -0 is below +0.
template <class T> static T minimum(T a, T b) { return b != b || a < b || (a == b && __builtin_signbit(a)) ? a : b; }
template <class T> static T maximum(T a, T b) { return b != b || a > b || (a == b && __builtin_signbit(b)) ? a : b; }

template <class T> constexpr unsigned width = 8 * sizeof(T);
template <class T> constexpr bool is_signed = T(-1) < 0;

template <class T> static T high_product(T a, T b) { return (s128)a * b >> width<T>; }

template <class T> static T divisor(T x) {
    if (x == 0) violation("an integer division by zero, whose result is unspecified");
    return x == 0 ? 1 : x;
}

template <class T> static u32 leading_zeros(T x) { return x ? __builtin_clzll(x) - (64 - width<T>) : width<T>; }

template <class T> static T reverse_bits(T x) {
    T reversed = 0;
    for (unsigned i = 0; i < width<T>; i++) reversed = reversed << 1 | (x >> i & 1);
    return reversed;
}

template <class T> static T extract_field(T x, u8 start, u8 length) {
    const unsigned end = start + length < width<T> ? start + length : width<T>;
    const u64 sign = is_signed<T> && length > 0 && (x >> (end - 1) & 1);
    u64 field = 0;
    for (unsigned i = 0; i < width<T>; i++) field |= (start + i < end ? x >> (start + i) & 1 : sign) << i;
    return field;
}

template <class T> static T insert_field(T field, T x, u8 start, u8 length) {
    for (unsigned i = 0; i < length && start + i < width<T>; i++)
        x = (x & ~(T(1) << (start + i))) | (field >> i & 1) << (start + i);
    return x;
}

// Each nibble of the selector picks one of eight bytes. Its top bit asks for that byte's sign instead.
static inline u32 permute(u32 low, u32 high, u32 selector) {
    u32 result = 0;
    for (unsigned i = 0; i < 4; i++, selector >>= 4) {
        const s8 byte = ((u64)high << 32 | low) >> 8 * (selector & 7);
        result |= (u32)(u8)(selector & 8 ? byte >> 7 : byte) << 8 * i;
    }
    return result;
}

template <class To> static To saturate(s128 x) {
    const s128 highest = (s128(1) << (width<To> - is_signed<To>)) - 1, lowest = is_signed<To> ? -highest - 1 : 0;
    return x < lowest ? lowest : x > highest ? highest : x;
}

// Converts a whole number. A NaN gives 0, or the top bit alone if either type has 64 bits.
template <class To, class From> static To to_integer(From x) {
    if (x != x) return width<To> == 64 || width<From> == 64 ? 1ull << (width<To> - 1) : 0;
    return saturate<To>(x < -0x1p64 ? -0x1p64 : x > 0x1p64 ? 0x1p64 : x);
}
