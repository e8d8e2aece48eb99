// A thread runs one lane, with its state in registers, through a schedule that the
// host has prepared: for each run of a phase, the number of a routine and the
// values that all lanes share. All threads read the same word of it at once.

typedef {{.Real}} real;

// What a lane keeps from one loop of the program to the next.
struct Lane {
{{.Slots}}
    // Element i is elements[i * pitch]: first the arrays, then the outputs.
    real* elements;
    u64 pitch;
};

// The values that hold for the whole batch. They arrive as parameters, which an
// instruction can read from the constant bank without using a register.
struct Pool {
{{.PoolFields}}
    const u64* rest;
};
{{.Routines}}
// Runs the schedule from begin to end, for count lanes. A long schedule takes several
// launches, to stay clear of a display's watchdog; between them lanes wait in saved.
// Asking for only one resident block keeps ptxas from spilling to fit more.
extern "C" __global__ void __launch_bounds__({{.Threads}}, 1) run_lanes(
    const u64* __restrict__ schedule, u64 begin, u64 end, u64 finish,
    u64 first, u64 count, const real* __restrict__ inputs, u64* saved, real* elements,
    const u64* rest{{.PoolParameters}})
{
    const u64 i = (u64)blockIdx.x * {{.Threads}} + threadIdx.x;
    if (i >= count) return;
    const Pool pool = { {{- .PoolValues}}rest};
    Lane lane = {};
    lane.elements = elements + i;
    lane.pitch = count;

    u32 at = (u32)begin;
    if (begin == 0) {
        lane.s0 = first + i;
{{.Inputs}}
        at += start(lane, pool, schedule);
    } else {
{{.Restore}}
    }

    const u32 stop = (u32)(end < finish ? end : finish);
    while (at < stop) {
        const u64* row = schedule + at;
{{.Dispatch}}
    }

    if (end > finish) {
        conclude(lane, pool, schedule + finish);
    } else {
{{.Save}}
    }
}
