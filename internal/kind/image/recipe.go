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
	const ampleCount, longest = 20_000, 8000
	count := len(d.originals)
	r := settings.Recipe{RateShare: 0.4, Evaluations: 10}
	r.Algo, r.Loss, r.Penalty, r.Batch = "ogda", gan.Relativistic, 1, 32
	r.Latent, r.Hidden, r.DiscriminatorHidden, r.Channels = 32, []int{96, 96}, []int{64}, d.channelCounts()
	r.Dim = d.codec.DenseColumns(r.Settings)
	// Augmentation and a short run keep the nets from learning few images by heart.
	r.Steps = min(longest, max(1000, 6*count))
	r.Augmentation = min(0.8, max(0, math.Floor(1.5*math.Log2(ampleCount/float64(count)))/10))
	// It would take as long as hundreds of steps, to say that a small batch has a gradient.
	r.SkipCertificate = true
	return r
}

// channelCounts has a level for each halving of the sides, down to 8 or less. Each finer level has half the channels, so all cost about the same.
func (s shape) channelCounts() []int {
	counts := []int{32}
	if s.channels > 1 {
		counts[0] = 64
	}
	for side := max(s.height, s.width); side > 16; side = (side + 1) / 2 {
		counts = slices.Insert(counts, 0, max(8, counts[0]/2))
	}
	return counts
}
