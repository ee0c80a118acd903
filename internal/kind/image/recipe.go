package image

import (
	"math"
	"slices"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/settings"
)

// safeCount is the least number of images that a default run is known not to copy.
const safeCount = 500

// Recipe follows from the shape of the images and their number. docs/images.md gives the reasons.
func (d *dataset) Recipe() settings.Recipe {
	const ampleCount = 20_000
	count := len(d.originals)
	r := settings.Recipe{Evaluations: 10}
	r.Algo, r.Loss, r.Penalty, r.Batch, r.Stratified, r.Steps = "first", gan.R1, 2, 32, true, 7400
	r.Latent, r.Hidden, r.DiscriminatorHidden, r.Channels = 48, []int{128, 128, 128}, []int{64}, d.channelCounts()
	// A shallower generator ends worse, but spreads over the data sooner.
	r.ShortHidden = r.Hidden[:2]
	// The faster discriminator that suits a mixture makes this generator collapse, and so does a higher rate in a short run.
	r.LR, r.LRRatio, r.TunedSteps = 0.0052, 1, r.Steps
	// The penalty already keeps the discriminator smooth, and it must remember what it has learned.
	r.Optimism, r.PullY = 1, 0.01
	if count <= ampleCount/2 {
		// Augmentation, a smaller generator and a run in proportion keep the nets from learning few images by heart.
		r.Augmentation = math.Floor(math.Log2(ampleCount/float64(count))) / 25
		r.Latent, r.Hidden, r.Steps = 32, r.ShortHidden, min(settings.UsualSteps, max(1000, 10*count))
		// The discriminator soon wins, and in a zero-sum game the generator would give up the images that it does worst on.
		r.Loss, r.Penalty = gan.Relativistic, 3
	}
	r.Dim = d.codec.DenseColumns(r.Settings)
	// It would take as long as hundreds of steps, to say that a small batch has a gradient.
	r.SkipCertificate = true
	return r
}

// channelCounts has a level for each halving of the sides, down to 8 or less. Each finer level has half the channels, so all cost about the same.
func (s shape) channelCounts() []int {
	counts := []int{32}
	if s.channels > 1 {
		counts[0] = 48
	}
	for side := max(s.height, s.width); side > 16; side = (side + 1) / 2 {
		counts = slices.Insert(counts, 0, max(8, counts[0]/2))
	}
	return counts
}
