// Block (c, k) sums output k over chunk c, in the order in which the CPU does.
// It writes the chunk's first value, and the sums of the distances from it and
// of their squares.
extern "C" __global__ void __launch_bounds__({{.TreeWidth}}) reduce_chunks(
    const real* __restrict__ outputs, u64 count, double* __restrict__ results)
{
    __shared__ double sums[{{.TreeWidth}}], squares[{{.TreeWidth}}];
    const u32 t = threadIdx.x;
    const u64 first = (u64)blockIdx.x * {{.ChunkLanes}};
    const real* chunk = outputs + blockIdx.y * count + first;

    const double origin = chunk[0];
    double sum = 0, square = 0;
    for (u32 i = t; i < {{.ChunkLanes}} && first + i < count; i += {{.TreeWidth}}) {
        const double distance = sub((double)chunk[i], origin);
        sum = add(sum, distance);
        square = add(square, mul(distance, distance));
    }
    sums[t] = sum;
    squares[t] = square;

    for (u32 half = {{.TreeWidth}} / 2; half > 0; half /= 2) {
        __syncthreads();
        if (t < half) {
            sums[t] = add(sums[t], sums[t + half]);
            squares[t] = add(squares[t], squares[t + half]);
        }
    }
    if (t == 0) {
        double* result = results + 3 * ((u64)blockIdx.x * gridDim.y + blockIdx.y);
        result[0] = origin;
        result[1] = sums[0];
        result[2] = squares[0];
    }
}
