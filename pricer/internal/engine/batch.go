package engine

import (
	"github.com/pathwise/pathwise/kernels"
)

// Batches is into how many independent parts an accumulator cuts the lanes of each plan, if the settings want a gradient.
const Batches = 16

// cutInBatches cuts lanes into Batches ranges of about one length, at multiples of a unit. If the last are empty, they are left out.
func cutInBatches(r Lanes, unit int64) (pieces []Lanes) {
	units := (r.Count + unit - 1) / unit
	for i, done := int64(0), int64(0); done < r.Count; i++ {
		count := min((units+Batches-1-i)/Batches*unit, r.Count-done)
		pieces, done = append(pieces, Lanes{r.Seed, r.First + done, count}), done+count
	}
	return pieces
}

// batch returns the moments that have a number.
func (a *Accumulator) batch(number int) *kernels.Moments {
	for len(a.batches) <= number {
		a.batches = append(a.batches, kernels.Moments{})
	}
	return &a.batches[number]
}

// batchCount returns how many batches have lanes of every plan.
func (a *Accumulator) batchCount() int {
	filled := 0
	for filled < len(a.batches) && a.batches[filled].Count > 0 {
		filled++
	}
	return min(filled/len(a.plans), Batches)
}

// BatchMeans returns an output's mean in each batch, over the lanes of one plan or of all. It is nil unless the settings want a gradient.
func (a *Accumulator) BatchMeans(output, plan int) (means []float64) {
	for _, mean := range a.batchMeans(plan, func(part int) []float64 { return a.batches[part].Mean[output : output+1] }) {
		means = append(means, mean[0])
	}
	return means
}

// batchMeans weighs each batch's distance from the whole mean by its lanes. So the plain mean over the batches is the whole one, however unequal they are.
func (a *Accumulator) batchMeans(plan int, meansOf func(part int) []float64) [][]float64 {
	if !a.batched {
		return nil
	}
	count, whole := a.batchCount(), make([]float64, len(meansOf(0)))
	means, weights, all := make([][]float64, count), make([]float64, count), 0.0
	for i := range means {
		means[i] = make([]float64, len(whole))
	}
	for i := range a.batches {
		b, own := &a.batches[i], i/len(a.plans)%count
		if b.Count == 0 || plan != AllPlans && i%len(a.plans) != plan {
			continue
		}
		weight := float64(b.Count)
		if a.settings.Sobol {
			weight = 1 // as in a summary, scrambles count alike
		}
		weights[own], all = weights[own]+weight, all+weight
		for k, mean := range meansOf(i) {
			part := float64(weight * mean)
			means[own][k], whole[k] = means[own][k]+part, whole[k]+part
		}
	}
	for i, own := range means {
		for k, sum := range own {
			mean := whole[k] / all
			own[k] = mean + (sum-float64(weights[i]*mean))/(all/float64(count))
		}
	}
	return means
}
