// Runs the blocks of a launch, one after the other. The threads of a block are
// fibers that take turns from barrier to barrier, in alternating order, so that
// a missing barrier changes the result.

#include <dlfcn.h>
#include <ucontext.h>

#include <vector>

struct Index { unsigned x, y, z; };

struct Kernel {
    void* library;
    int (*enter)(const unsigned long long*);
    unsigned bound;
};

namespace blocks {

struct Fiber {
    ucontext_t context;
    bool done;
    alignas(16) char stack[256 << 10];
};

static Fiber fibers[1024], *running;
static ucontext_t scheduler;
static const Kernel* kernel;
static const unsigned long long* parameters;

static void barrier() {
    if (!running) return record("violation: a barrier that thread 0 did not reach");
    swapcontext(&running->context, &scheduler);
}

static void kernel_violation(const char* what) { record(std::string("violation: a kernel has ") + what); }

static void body() {
    kernel->enter(parameters);
    running->done = true;
}

static void resume(Index* thread, unsigned t, bool fresh) {
    running = &fibers[t], *thread = {t, 0, 0};
    if (fresh) {
        getcontext(&running->context);
        running->context.uc_stack = {running->stack, 0, sizeof running->stack};
        running->context.uc_link = &scheduler, running->done = false;
        makecontext(&running->context, body, 0);
    }
    swapcontext(&scheduler, &running->context);
    running = nullptr;
}

static void run_block(Index* thread, unsigned threads) {
    resume(thread, 0, true);
    if (fibers[0].done) { // no barriers, so no need of fibers
        for (unsigned t = threads - 1; t > 0; t--) *thread = {t, 0, 0}, kernel->enter(parameters);
        return;
    }
    for (unsigned t = 1; t < threads; t++) resume(thread, t, true);
    for (bool upwards = false;; upwards = !upwards) {
        for (unsigned t = 1; t < threads; t++)
            if (fibers[t].done != fibers[0].done) return record("violation: only some threads reached a barrier");
        if (fibers[0].done) return;
        for (unsigned t = 0; t < threads; t++) resume(thread, upwards ? t : threads - 1 - t, false);
    }
}

static void run(const Kernel& k, Index grid, unsigned threads, const std::vector<unsigned long long>& words) {
    kernel = &k, parameters = words.data();
    Index *thread = (Index*)dlsym(k.library, "threadIdx"), *block = (Index*)dlsym(k.library, "blockIdx");
    *(Index*)dlsym(k.library, "gridDim") = grid;
    *(Index*)dlsym(k.library, "blockDim") = {threads, 1, 1};
    *(void (**)())dlsym(k.library, "barrier") = barrier;
    *(void (**)(const char*))dlsym(k.library, "violation") = kernel_violation;
    for (unsigned y = 0; y < grid.y; y++)
        for (unsigned x = grid.x; x-- > 0;) *block = {x, y, 0}, run_block(thread, threads);
}

} // namespace blocks
