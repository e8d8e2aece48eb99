//go:build cuda && linux

package cuda_test

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/pathwise/pathwise/device/cuda"
)

// These tests check the stand-in's reading of PTX, where the conformance suite might not.

// runOnStandIn runs "test(u64* words)" in a grid of 1 by rows blocks of one thread, and returns the words.
func runOnStandIn(t *testing.T, source string, arch, rows int, words []uint64) []uint64 {
	t.Helper()
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	compile, err := cuda.Compiler(os.Getenv("PATHWISE_NVRTC"))
	must(err)
	image, err := compile(source, arch, false)
	must(err)

	context, err := cu.Device(0).RetainPrimaryCtx()
	must(err)
	must(cu.SetCurrentContext(context))
	module, err := cu.LoadData(string(image))
	must(err)
	function, err := module.Function("test")
	must(err)
	size := int64(8 * len(words))
	memory, err := cu.MemAlloc(size)
	must(err)
	staging, err := cuda.AllocPinned(int64(len(words)))
	must(err)
	stream, err := cu.MakeStream(cu.NonBlocking)
	must(err)

	pinned := unsafe.Pointer(&staging[0])
	copy(staging, words)
	must(cu.MemcpyHtoDAsync(memory, pinned, size, stream))
	must(function.Launch(1, rows, 1, 1, 1, 1, 0, stream, []unsafe.Pointer{unsafe.Pointer(&memory)}))
	must(cu.MemcpyDtoHAsync(pinned, memory, size, stream))
	idle, err := cu.MakeEvent(cu.BlockingSyncEvent)
	must(err)
	must(errors.Join(idle.Record(stream), idle.Synchronize(), cu.DestroyEvent(&idle)))
	words = slices.Clone(staging)
	must(errors.Join(stream.Destroy(), cu.MemFreeHost(pinned), cu.MemFree(memory), module.Unload(),
		cu.SetCurrentContext(cu.CUContext{}), cu.Device(0).ReleasePrimaryCtx()))
	return words
}

const kernelHead = `typedef unsigned long long u64; extern "C" __global__ void __launch_bounds__(1) test(u64* words)`

// The expected values are worked out from NVIDIA's "Parallel Thread Execution ISA".
// Each case sets one of the registers p, h, r, d, f and g, of 1, 16, 32 and 64 bits and the two floats.
var instructionCases = []struct {
	ptx  string
	want uint64
}{
	{"min.f32 f, NAN, ONE", 0x3f800000},
	{"max.f32 f, ONE, NAN", 0x3f800000},
	{"max.f32 f, NAN, NAN", 0x7fffffff},
	{"min.NaN.f32 f, ONE, NAN", 0x7fffffff},
	{"min.f32 f, 0f00000000, 0f80000000", 0x80000000},
	{"min.f32 f, 0f80000000, 0f00000000", 0x80000000},
	{"max.f64 g, 0d0000000000000000, 0d8000000000000000", 0},
	{"max.f64 g, 0d8000000000000000, 0d0000000000000000", 0},
	{"add.rn.f32 f, NAN, ONE", 0x7fffffff},
	{"mul.rn.f32 f, 0f00800000, 0f3F000000", 0x00400000},             // a subnormal number
	{"fma.rn.f32 f, 0f3F800001, 0f3F800001, 0fBF800002", 0x28800000}, // (1+ε)² - (1+2ε)
	{"copysign.f32 f, 0fC0000000, ONE", 0xbf800000},

	{"setp.ne.f32 p, NAN, ONE", 0},
	{"setp.neu.f32 p, NAN, ONE", 1},
	{"setp.ge.f32 p, NAN, ONE", 0},
	{"setp.geu.f32 p, NAN, ONE", 1},
	{"setp.ltu.f32 p, ONE, ONE", 0},
	{"setp.num.f32 p, ONE, NAN", 0},
	{"setp.lt.s32 p, -1, 0", 1},
	{"setp.lo.u32 p, -1, 0", 0},
	{"setp.eq.s32 p, 0, 1; setp.lt.and.s32 p, 0, 1, !p", 1},
	{"setp.eq.s32 p, 0, 1; mov.u32 r, 1; @p mov.u32 r, 2; @!p add.u32 r, r, 4", 5},

	{"shl.b32 r, 1, 32", 0},
	{"shl.b64 d, 1, 65", 0},
	{"shr.u32 r, -1, 33", 0},
	{"shr.s32 r, -8, 64", 0xffffffff},
	{"shr.s16 h, -8, 1", 0xfffc},
	{"shf.l.wrap.b32 r, 0x80000000, 1, 33", 3},
	{"shf.r.clamp.b32 r, 5, 7, 40", 7},
	{"bfe.u32 r, 0xabcd, 4, 8", 0xbc},
	{"bfe.s32 r, 0xabcd, 4, 8", 0xffffffbc},
	{"bfe.s32 r, 0x80000000, 40, 1", 0xffffffff},
	{"bfi.b64 d, 0xab, 0x1111, 4, 8", 0x1ab1},
	{"prmt.b32 r, 0x33221180, 0x77665544, 0x8714", 0xff771144},
	{"clz.b32 r, 0", 32},
	{"clz.b64 r, 2", 62},
	{"brev.b32 r, 3", 0xc0000000},
	{"popc.b64 r, -2", 63},

	{"mul.hi.u64 d, -1, -1", 0xfffffffffffffffe},
	{"mul.hi.s32 r, -2, 3", 0xffffffff},
	{"mul.wide.s32 d, -2, 3", 0xfffffffffffffffa},
	{"mad.wide.u32 d, -1, 2, 3", 0x200000001},
	{"div.s32 r, -7, 2", 0xfffffffd},
	{"rem.u64 d, -1, 10", 5},
	{"min.u32 r, -1, 1", 1},
	{"abs.s32 r, -5", 5},

	{"cvt.rni.s32.f32 r, 0f40200000", 2},          // 2.5
	{"cvt.rmi.s32.f32 r, 0fBF000000", 0xffffffff}, // -0.5
	{"cvt.rpi.f32.f32 f, 0fBF000000", 0x80000000},
	{"cvt.rzi.u32.f32 r, 0fC0200000", 0},          // -2.5
	{"cvt.rzi.s32.f32 r, 0f4F000000", 0x7fffffff}, // 2³¹
	{"cvt.rzi.u64.f32 d, 0f7F800000", 0xffffffffffffffff},
	{"cvt.rzi.s32.f32 r, NAN", 0},
	{"cvt.rzi.s32.f64 r, 0d7FF8000000000000", 0x80000000},
	{"cvt.rn.f32.s32 f, 16777219", 0x4b800002}, // a tie
	{"cvt.rn.f32.u64 f, -1", 0x5f800000},
	{"cvt.rn.f32.f64 f, 0d3FF0000010000000", 0x3f800000}, // a tie
	{"cvt.sat.u8.s32 r, 300", 255},
	{"cvt.s8.u32 r, 0x180", 0xffffff80},
	{"mov.u32 r, 0x180; cvt.s64.s8 d, r", 0xffffffffffffff80},
	{"mov.u32 r, -1; cvt.u64.s32 d, r", 0xffffffffffffffff},

	{"mov.b32 r, 1; mov.b32 f, ONE; mov.b64 d, {r, f}", 0x3f80000000000001},
	{"mov.b64 d, 0x200000001; mov.b64 {_, r}, d; mov.b32 r, r", 2},
	{".local .align 8 .b8 m[8]; st.local.v2.u32 [m], {0x80, 2}; ld.local.s8 r, [m]", 0xffffff80},
	{".shared .align 8 .b8 s[16]; mov.u32 r, s; add.u32 r, r, 16; st.shared.u64 [r+-8], 7; cvta.shared.u64 d, s; ld.u64 d, [d+8]", 7},
}

func TestInstructionsFollowTheISA(t *testing.T) {
	newScene(t)
	stores := map[byte]string{
		'p': "selp.u32 r, 1, 0, p; st.u32 [%0], r", 'h': "st.u16 [%0], h", 'r': "st.u32 [%0], r",
		'd': "st.u64 [%0], d", 'f': "st.f32 [%0], f", 'g': "st.f64 [%0], g",
	}
	source := kernelHead + "{\n"
	for i, c := range instructionCases {
		operands, _, _ := strings.Cut(c.ptx[strings.LastIndex(c.ptx, ";")+1:], ",")
		source += fmt.Sprintf(`asm volatile("{ .reg .pred p; .reg .b16 h; .reg .b32 r; .reg .b64 d; .reg .f32 f; .reg .f64 g; %s; %s; }" :: "l"(words + %d));`+"\n",
			strings.NewReplacer("NAN", "0fFFC00001", "ONE", "0f3F800000").Replace(c.ptx), stores[operands[len(operands)-1]], i)
	}
	source += "}"
	assemble, err := cuda.Compiler(realNVRTC)
	if err == nil {
		_, err = assemble(source, 80, false)
	}
	if err != nil {
		t.Errorf("NVIDIA's assembler refuses a case: %v", err)
	}
	for i, got := range runOnStandIn(t, source, 80, 1, make([]uint64, len(instructionCases))) {
		if c := instructionCases[i]; got != c.want {
			t.Errorf("%s: got %#x, want %#x", c.ptx, got, c.want)
		}
	}
}

// NVRTC has two code generators, one for architectures before 100 and one for the rest.
func TestStateSpacesAndGrids(t *testing.T) {
	const source = `__constant__ double halves[4] = {0.5, 1.5, 2.5, 3.5};
	__device__ int signs[2] = {1, -1};` + kernelHead + `{
		if (blockIdx.y == 2) return;
		const ulonglong2 pair = __ldg((const ulonglong2*)words + blockIdx.y);
		u64 squares[100];
		for (unsigned i = 0; i < 100; i++) squares[i] = 0;
		for (unsigned i = 0; i < pair.x; i++) squares[i] = i * i;
		words[4 + blockIdx.y] = squares[pair.y] + (long long)(2 * halves[pair.y % 4]) * signs[blockIdx.y] + 1000 * gridDim.y * blockDim.x;
	}`
	for _, arch := range []int{80, 120} {
		newScene(t, fmt.Sprint("CAPABILITY=", arch))
		if got, want := runOnStandIn(t, source, arch, 3, []uint64{10, 7, 5, 9, 0, 0, 0, 0})[4:7], []uint64{3056, 2997, 0}; !slices.Equal(got, want) {
			t.Errorf("sm_%d: got %v, want %v", arch, got, want)
		}
	}
}

func TestKernelsViolate(t *testing.T) {
	s := newScene(t)
	runOnStandIn(t, kernelHead+`{
		volatile __shared__ u64 four[4];
		four[words[0]] = 1;
		*(volatile u64*)((char*)words + words[0]) = 1;
		words[0] /= words[1];
	}`, 80, 1, []uint64{4, 0})
	want := []string{"an address outside its state space", "a misaligned address", "an integer division by zero, whose result is unspecified"}
	if got := s.events("violation: a kernel has"); !slices.Equal(got, want) {
		t.Errorf("violations are %q", got)
	}
	s.forgive()
}
